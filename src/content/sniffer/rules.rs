//! The rules of the WHATWG's MIME Sniffing standard, as libsoup applies them.

use memchr::memmem;

use super::mp3;

/// The bytes that the rules look at.
const START_LENGTH: usize = 512;

const TEXT: &str = "text/plain";
const BINARY: &str = "application/octet-stream";

/// What the headers say a body is.
pub(super) struct DeclaredType {
    media_type: String,
    rule: Rule,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rule {
    Believe,
    Unknown {
        may_be_script: bool,
    },
    /// Servers send `text/plain` for any file they do not know.
    TextOrBinary,
    FeedOrHtml,
    Image,
    AudioOrVideo,
}

impl DeclaredType {
    /// `media_type` is empty if there is none. `is_nosniff` is `X-Content-Type-Options: nosniff`.
    pub(super) fn new(media_type: String, is_nosniff: bool) -> Self {
        let rule = match &*media_type.to_ascii_lowercase() {
            "" | "unknown/unknown" | "application/unknown" | "*/*" => Rule::Unknown {
                may_be_script: !is_nosniff,
            },
            name if is_nosniff || name.ends_with("+xml") => Rule::Believe,
            TEXT => Rule::TextOrBinary,
            "text/html" => Rule::FeedOrHtml,
            "application/ogg" => Rule::AudioOrVideo,
            name if name.starts_with("image/") => Rule::Image,
            name if name.starts_with("audio/") || name.starts_with("video/") => Rule::AudioOrVideo,
            _ => Rule::Believe,
        };
        Self { media_type, rule }
    }

    /// Whether what follows `start` may change the answer.
    pub(super) fn wants_more(&self, start: &[u8]) -> bool {
        match self.rule {
            Rule::Believe => false,
            Rule::Unknown { .. } | Rule::AudioOrVideo => {
                start.len() < START_LENGTH.max(mp3::bytes_wanted(start))
            }
            _ => start.len() < START_LENGTH,
        }
    }

    pub(super) fn sniff(&self, body: &[u8]) -> &str {
        let start = &body[..body.len().min(START_LENGTH)];
        let bare_mp3 = || mp3::matches(body).then_some("audio/mpeg");
        let found = match self.rule {
            Rule::Believe => None,
            Rule::Unknown { may_be_script } => {
                let script = may_be_script.then(|| markup(start).or_else(|| pdf(start)));
                let found = script.flatten().or_else(|| archive(start));
                Some(found.or_else(bare_mp3).unwrap_or_else(|| inert(start)))
            }
            Rule::TextOrBinary if is_text(start) => Some(TEXT),
            Rule::TextOrBinary => pdf(start).or(Some(inert(start))),
            Rule::FeedOrHtml => feed(start).or(Some("text/html")),
            Rule::Image => image(start),
            Rule::AudioOrVideo => audio_or_video(start).or_else(bare_mp3),
        };
        found.unwrap_or(&self.media_type)
    }
}

/// The type of content that cannot run scripts.
fn inert(start: &[u8]) -> &'static str {
    if start.starts_with(b"%!PS-Adobe-") {
        return "application/postscript";
    }
    let fallback = if is_text(start) { TEXT } else { BINARY };
    image(start)
        .or_else(|| audio_or_video(start))
        .unwrap_or(fallback)
}

fn is_text(start: &[u8]) -> bool {
    let is_binary = |byte: &u8| matches!(byte, 0..=8 | 0x0b | 0x0e..=0x1a | 0x1c..=0x1f);
    let has_byte_order_mark = matches!(
        start,
        [0xfe, 0xff, _, _, ..] | [0xff, 0xfe, _, _, ..] | [0xef, 0xbb, 0xbf, ..]
    );
    has_byte_order_mark || !start.iter().any(is_binary)
}

fn pdf(start: &[u8]) -> Option<&'static str> {
    start.starts_with(b"%PDF-").then_some("application/pdf")
}

fn markup(start: &[u8]) -> Option<&'static str> {
    const HTML_TAGS: &str =
        "!DOCTYPE HTML,HTML,HEAD,SCRIPT,IFRAME,H1,DIV,FONT,TABLE,A,STYLE,TITLE,B,BODY,BR,P,!--";
    let text = start.trim_ascii_start().strip_prefix(b"<")?;
    let opens = |tag: &str| match text.split_at_checked(tag.len()) {
        Some((name, [b' ' | b'>', ..])) => name.eq_ignore_ascii_case(tag.as_bytes()),
        _ => false,
    };
    match HTML_TAGS.split(',').any(opens) {
        true => Some("text/html"),
        false => text.starts_with(b"?xml").then_some("text/xml"),
    }
}

/// Signatures and their types. A `?` in a signature matches any byte.
type Signatures = [(&'static [u8], &'static str)];

fn by_signature(start: &[u8], signatures: &Signatures) -> Option<&'static str> {
    let fits = |signature: &[u8]| {
        start.len() >= signature.len()
            && (signature.iter().zip(start)).all(|(wanted, byte)| wanted == byte || *wanted == b'?')
    };
    let (_, media_type) = signatures.iter().find(|(signature, _)| fits(signature))?;
    Some(media_type)
}

fn image(start: &[u8]) -> Option<&'static str> {
    const IMAGES: &Signatures = &[
        (b"\0\0\x01\0", "image/x-icon"),
        (b"\0\0\x02\0", "image/x-icon"),
        (b"BM", "image/bmp"),
        (b"GIF87a", "image/gif"),
        (b"GIF89a", "image/gif"),
        (b"RIFF????WEBPVP", "image/webp"),
        (b"\x89PNG\r\n\x1a\n", "image/png"),
        (b"\xff\xd8\xff", "image/jpeg"),
    ];
    by_signature(start, IMAGES)
}

fn audio_or_video(start: &[u8]) -> Option<&'static str> {
    const MEDIA: &Signatures = &[
        (b"\x1a\x45\xdf\xa3", "video/webm"),
        (b".snd", "audio/basic"),
        (b"FORM????AIFF", "audio/aiff"),
        (b"ID3", "audio/mpeg"),
        (b"OggS\0", "application/ogg"),
        (b"MThd\0\0\0\x06", "audio/midi"),
        (b"RIFF????AVI ", "video/avi"),
        (b"RIFF????WAVE", "audio/wave"),
    ];
    by_signature(start, MEDIA).or_else(|| mp4(start))
}

fn archive(start: &[u8]) -> Option<&'static str> {
    const ARCHIVES: &Signatures = &[
        (b"\x1f\x8b\x08", "application/x-gzip"),
        (b"PK\x03\x04", "application/zip"),
        (b"Rar!\x1a\x07\0", "application/x-rar-compressed"),
    ];
    by_signature(start, ARCHIVES)
}

/// An `ftyp` box with an `mp4` brand.
fn mp4(start: &[u8]) -> Option<&'static str> {
    let size = usize::try_from(u32::from_be_bytes(*start.first_chunk()?)).ok()?;
    let ([_, [b'f', b't', b'y', b'p'], major, rest @ ..], []) = start.get(..size)?.as_chunks()
    else {
        return None;
    };
    // A version lies between the major brand and the compatible ones.
    let mut brands = [major].into_iter().chain(rest.iter().skip(1));
    brands
        .any(|brand| brand.starts_with(b"mp4"))
        .then_some("video/mp4")
}

/// Looks at the first element, after any comments, declarations and processing instructions.
fn feed(start: &[u8]) -> Option<&'static str> {
    let mut text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start);
    let element = loop {
        let tag = text.trim_ascii_start().strip_prefix(b"<")?;
        let end: &[u8] = match tag {
            [b'!', b'-', b'-', ..] => b"-->",
            [b'!', ..] => b">",
            [b'?', ..] => b"?>",
            _ => break tag,
        };
        text = &tag[memmem::find(tag, end)? + end.len()..];
    };
    let mentions = |namespace: &[u8]| memmem::find(element, namespace).is_some();
    let is_rss_1 = element.starts_with(b"rdf:RDF")
        && mentions(b"http://purl.org/rss/1.0/")
        && mentions(b"http://www.w3.org/1999/02/22-rdf-syntax-ns#");
    match element.starts_with(b"rss") || is_rss_1 {
        true => Some("application/rss+xml"),
        false => element
            .starts_with(b"feed")
            .then_some("application/atom+xml"),
    }
}
