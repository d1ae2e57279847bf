/* The feature that undoes Content-Encoding. */

#pragma once

#include "soup-message-body.h"

G_BEGIN_DECLS

/**
 * SoupContentDecoder:
 *
 * A [iface@SessionFeature] that asks for compressed responses, and decompresses them. A new
 * [class@Session] has one.
 *
 * It reads gzip, deflate (also without its zlib header), Brotli and Zstandard, and asks for the
 * last two only over TLS. The response keeps its headers, so `Content-Length` counts the
 * compressed bytes.
 *
 * A body in an unknown coding is left as it came, and an unfinished stream gives what it decodes
 * to. A corrupt one is an error, and so are more than five codings.
 *
 * For `dcb` and `dcz`, see [method@Message.set_compression_dictionary_hash].
 */
#define SOUP_TYPE_CONTENT_DECODER (soup_content_decoder_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupContentDecoder, soup_content_decoder, SOUP, CONTENT_DECODER, GObject)

G_END_DECLS
