// What libsoup's vapi has in another form than the GIR gives.

namespace Soup {
	public struct MessageHeadersIter {
		public static bool next (ref Soup.MessageHeadersIter iter, out unowned string name, out unowned string value);
	}

	[CCode (cheader_filename = "libsoup/soup.h")]
	public static bool message_headers_iter_next (ref Soup.MessageHeadersIter iter, out unowned string name, out unowned string value);
}
