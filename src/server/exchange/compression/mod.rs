//! Compressing responses: which ones, with what coding, and what that does to their headers.

mod encoder;
mod wire;

pub(super) use self::encoder::Coding;
use self::wire::CompressingWire;
use super::{Exchange, Wire, response::BodySource};
use crate::{
    Encoding, ServerMessage, Status,
    http::{Fields, Name, header, syntax},
    server::message::Aborted,
};

/// Below this length, the coding's own framing and the chunks eat up the gain.
const SMALLEST_BODY: u64 = 256;

/// Fields that describe the exact bytes of the body.
const BYTE_EXACT_FIELDS: [&str; 6] = [
    "Content-Encoding",
    "Content-Range",
    "Content-Digest",
    "Repr-Digest",
    "Digest",
    "Content-MD5",
];

impl<W: Wire> Exchange<'_, W> {
    pub(super) async fn send_compressed(
        &mut self,
        source: BodySource,
        coding: Coding,
    ) -> Result<(), Aborted> {
        let mut wire = CompressingWire::new(self.wire, coding)?;
        let mut exchange = Exchange {
            connection: self.connection,
            settings: self.settings,
            message: self.message,
            timer: self.timer,
            wire: &mut wire,
        };
        exchange.send_source(source).await?;
        wire.finish()
    }
}

/// What a request says about codings.
pub(super) struct Accepted {
    coding: Option<Coding>,
    /// The tags of the copies that the client has. A weak one may stand for a compressed copy.
    cached_tags: Option<Vec<u8>>,
}

impl Accepted {
    pub(super) fn of(message: &ServerMessage) -> Self {
        let request = message.request_headers().lock();
        Self {
            coding: (request.list(Name::AcceptEncoding)).and_then(|list| choose(&list)),
            cached_tags: request.list(Name::IfNoneMatch).map(Vec::from),
        }
    }
}

/// Chooses the coding of a response with a body of `length`, and changes its headers to match.
pub(super) fn negotiate(
    accepted: &Accepted,
    response: &mut Fields,
    status: Status,
    length: Option<u64>,
) -> Option<Coding> {
    let is_revalidation = status == Status::NOT_MODIFIED;
    // A 304 seldom names its type, and must repeat the `Vary` of the response that it stands for.
    let is_suitable = (response.one(Name::ContentType)).map_or(is_revalidation, is_compressible);
    let is_fixed = response.contains(Name::CacheControl, "no-transform")
        || response.has(Name::ContentEncoding)
        || response.encoding() == Encoding::Unrecognized;
    if !is_suitable || is_fixed {
        return None;
    }
    if !response.contains(Name::Vary, "Accept-Encoding") && !response.contains(Name::Vary, "*") {
        response.append(Name::Vary, "Accept-Encoding");
    }

    if is_revalidation {
        if let (Some(cached), Some(tag)) = (&accepted.cached_tags, weakened_tag(response))
            && memchr::memmem::find(cached, &tag).is_some()
        {
            response.replace(Name::Etag, tag);
        }
        return None;
    }
    if status.forbids_body()
        || status == Status::PARTIAL_CONTENT
        || length.is_some_and(|length| length < SMALLEST_BODY)
        || (BYTE_EXACT_FIELDS.iter()).any(|name| response.has(*name))
    {
        return None;
    }

    let coding = accepted.coding?;
    response.replace(Name::ContentEncoding, coding.name());
    response.remove(Name::ContentLength);
    // Ranges and strong tags refer to the uncompressed bytes (RFC 9110, 8.8.3.3).
    response.remove(Name::AcceptRanges);
    if let Some(tag) = weakened_tag(response) {
        response.replace(Name::Etag, tag);
    }
    Some(coding)
}

/// The weak form of the response's `ETag`, if that is strong.
fn weakened_tag(response: &Fields) -> Option<Vec<u8>> {
    let tag = response.one(Name::Etag)?;
    (!tag.starts_with(b"W/")).then(|| [b"W/", tag].concat())
}

/// The coding with the highest weight in `Accept-Encoding` (RFC 9110, 12.5.3).
fn choose(accepted: &[u8]) -> Option<Coding> {
    let weight_of = |name: &str| {
        let mut items = syntax::items(accepted, b',').map(header::weigh);
        let found = items.find(|(item, _)| item.trim_ascii().eq_ignore_ascii_case(name.as_bytes()));
        found.map(|(_, weight)| weight)
    };
    let weight = |name| weight_of(name).or_else(|| weight_of("*")).unwrap_or(0);
    // The last of equals wins. A client that says only `*` gets gzip, which every client knows.
    let best = [Coding::Gzip, Coding::Brotli, Coding::Zstd]
        .into_iter()
        .filter(|&coding| coding == Coding::Gzip || weight_of(coding.name()).is_some())
        .max_by_key(|coding| weight(coding.name()))?;
    (weight(best.name()) >= weight("identity").max(1)).then_some(best)
}

/// Event streams are left out, because each would hold an encoder's memory for hours.
fn is_compressible(content_type: &[u8]) -> bool {
    let media_type = syntax::split_once(content_type, b';').map_or(content_type, |it| it.0);
    let media_type = syntax::text(media_type.trim_ascii()).to_ascii_lowercase();
    match media_type.split_once('/') {
        Some(("text", subtype)) => subtype != "event-stream",
        Some(
            (
                "application",
                "json" | "x-ndjson" | "javascript" | "x-javascript" | "xml" | "yaml" | "wasm"
                | "font-sfnt",
            )
            | ("font", "ttf" | "otf")
            | ("image", "bmp" | "x-icon" | "vnd.microsoft.icon"),
        ) => true,
        _ => media_type.ends_with("+json") || media_type.ends_with("+xml"),
    }
}
