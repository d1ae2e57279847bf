//! The few pieces of DER that lie between gio's certificates and rustls. Neither exposes them.

use zeroize::Zeroizing;

const OCTET_STRING: u8 = 0x04;
const SEQUENCE: u8 = 0x30;
const EXPLICIT_VERSION: u8 = 0xa0;

/// A tag, a length and contents.
struct Element<'a> {
    encoded: &'a [u8],
    contents: &'a [u8],
}

/// The elements of the SEQUENCE that `der` begins with, up to the first that is malformed.
fn sequence(mut der: &[u8]) -> Option<impl Iterator<Item = Element<'_>>> {
    let mut contents = split(&mut der)
        .filter(|it| it.encoded[0] == SEQUENCE)?
        .contents;
    Some(std::iter::from_fn(move || split(&mut contents)))
}

fn split<'a>(der: &mut &'a [u8]) -> Option<Element<'a>> {
    let (header, length) = match **der {
        [_, length @ ..=0x7f, ..] => (2, length.into()),
        [_, 0x81, length, ..] => (3, length.into()),
        [_, 0x82, high, low, ..] => (4, usize::from(u16::from_be_bytes([high, low]))),
        _ => return None,
    };
    let encoded = der.split_off(..header + length)?;
    Some(Element {
        encoded,
        contents: &encoded[header..],
    })
}

/// The encoded names in a certificate (RFC 5280 §4.1).
pub(super) struct Names<'a> {
    pub(super) issuer: &'a [u8],
    pub(super) subject: &'a [u8],
}

pub(super) fn names(certificate: &[u8]) -> Option<Names<'_>> {
    let signed = sequence(certificate)?.next()?;
    let mut fields = sequence(signed.encoded)?.skip_while(|it| it.encoded[0] == EXPLICIT_VERSION);
    // The serial number and the algorithm come first, and the validity in between.
    Some(Names {
        issuer: fields.nth(2)?.encoded,
        subject: fields.nth(1)?.encoded,
    })
}

/// The `ECPrivateKey` inside a PKCS #8 key, with its number in exactly `size` bytes (RFC 5915 §3).
///
/// GnuTLS writes that number as it would an INTEGER, often with a leading zero, which ring refuses.
pub(crate) fn ec_private_key(pkcs8: &[u8], size: u8) -> Option<Zeroizing<Vec<u8>>> {
    let mut fields = sequence(sequence(pkcs8)?.nth(2)?.contents)?;
    let (version, number) = (fields.next()?, fields.next()?.contents);
    let number = &number[number.iter().position(|&byte| byte != 0)?..];
    let padding = vec![0; usize::from(size).checked_sub(number.len())?];
    let mut parts = vec![
        version.encoded,
        &[OCTET_STRING],
        std::slice::from_ref(&size),
    ];
    parts.extend([&padding, number]);
    for field in fields {
        parts.push(field.encoded);
    }
    let length = u8::try_from(parts.iter().map(|part| part.len()).sum::<usize>()).ok()?;
    let header: &[u8] = match length {
        ..=0x7f => &[SEQUENCE, length],
        _ => &[SEQUENCE, 0x81, length],
    };
    parts.insert(0, header);
    Some(parts.concat().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn element(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
        let contents = parts.concat();
        [vec![tag, contents.len() as u8], contents].concat()
    }

    #[test]
    fn the_number_of_an_ec_key_is_brought_to_its_size() {
        let key = |number| {
            let number = element(OCTET_STRING, &[number]);
            element(SEQUENCE, &[b"\x02\x01\x01", &number, b"\xa1\x01\x07"])
        };
        let resized = |number| {
            let key = element(OCTET_STRING, &[&key(number)]);
            let pkcs8 = element(SEQUENCE, &[b"\x02\x01\x00\x30\x00", &key]);
            ec_private_key(&pkcs8, 3).map(|key| key.to_vec())
        };
        assert_eq!(resized(&[0, 200, 2, 3]), Some(key(&[200, 2, 3])));
        assert_eq!(resized(&[1, 2, 3]), Some(key(&[1, 2, 3])));
        assert_eq!(resized(&[2, 3]), Some(key(&[0, 2, 3])));
        assert_eq!(resized(&[1, 2, 3, 4]), None);
    }

    #[test]
    fn names_are_found_with_or_without_a_version_and_never_in_a_cut_certificate() {
        for version in [&b""[..], b"\xa0\x03\x02\x01\x02"] {
            let fields = b"\x02\x01\x09\x30\x00\x30\x01i\x30\x00\x30\x01s";
            let certificate = element(SEQUENCE, &[&element(SEQUENCE, &[version, fields])]);
            let found = names(&certificate).unwrap();
            assert_eq!([found.issuer, found.subject], [b"\x30\x01i", b"\x30\x01s"]);
            assert!((0..certificate.len()).all(|size| names(&certificate[..size]).is_none()));
        }
    }
}
