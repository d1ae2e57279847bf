//! The three messages of an NTLM handshake, as MS-NLMP lays them out.

use super::proofs::{Identity, Nonce, Proofs, utf16};

const SIGNATURE: &[u8] = b"NTLMSSP\0";

const UNICODE: u32 = 0x1;
const REQUEST_TARGET: u32 = 0x4;
const NTLM: u32 = 0x200;
const ALWAYS_SIGN: u32 = 0x8000;
const EXTENDED_SESSION_SECURITY: u32 = 0x8_0000;
const TARGET_INFO: u32 = 0x80_0000;

const AV_END: u16 = 0;
const AV_TIMESTAMP: u16 = 7;

/// The first message, which names no user.
pub(super) fn negotiate() -> Vec<u8> {
    let flags = UNICODE | REQUEST_TARGET | NTLM | ALWAYS_SIGN | EXTENDED_SESSION_SECURITY;
    let empty_field = [0, 0, 0, 0, 40, 0, 0, 0];
    // Some servers insist on room for a version, even without its flag.
    let version = [0; 8];
    let (kind, flags) = (1u32.to_le_bytes(), flags.to_le_bytes());
    [
        SIGNATURE,
        &kind,
        &flags,
        &empty_field,
        &empty_field,
        &version,
    ]
    .concat()
}

/// The second message, from the server.
pub(super) struct Challenge {
    /// The server's domain.
    pub(super) target: String,
    flags: u32,
    nonce: Nonce,
    /// Present when the server speaks NTLMv2.
    target_info: Option<Vec<u8>>,
}

impl Challenge {
    pub(super) fn parse(message: &[u8]) -> Option<Self> {
        if !message.starts_with(SIGNATURE) || u32::from_le_bytes(bytes_at(message, 8)?) != 2 {
            return None;
        }
        let flags = u32::from_le_bytes(bytes_at(message, 20)?);
        let target = field_at(message, 12)?;
        let target = if flags & UNICODE == 0 {
            String::from_utf8_lossy(target).into_owned()
        } else {
            let units = target.as_chunks().0.iter().copied().map(u16::from_le_bytes);
            String::from_utf16_lossy(&units.collect::<Vec<_>>())
        };
        let target_info = match flags & TARGET_INFO {
            0 => None,
            _ => Some(field_at(message, 40)?.to_vec()),
        };
        Some(Self {
            target,
            flags,
            nonce: bytes_at(message, 24)?,
            target_info,
        })
    }

    /// The third message, in the strongest version that the server offers.
    ///
    /// `now` counts 100 ns from 1601. `None` if a field is too long for the format.
    pub(super) fn answer(&self, who: &Identity, client_nonce: Nonce, now: u64) -> Option<Vec<u8>> {
        let mut flags = UNICODE | NTLM | ALWAYS_SIGN | self.flags & EXTENDED_SESSION_SECURITY;
        let proofs = if let Some(info) = &self.target_info {
            flags |= REQUEST_TARGET | TARGET_INFO;
            let server_time = timestamp(info);
            let mut proofs = who.v2(self.nonce, client_nonce, server_time.unwrap_or(now), info);
            // A server that sends its time wants no LM response.
            if server_time.is_some() {
                proofs.lm.fill(0);
            }
            proofs
        } else if flags & EXTENDED_SESSION_SECURITY != 0 {
            who.v1_session(self.nonce, client_nonce)
        } else {
            who.v1(self.nonce)
        };
        authenticate(who, &proofs, flags)
    }
}

fn authenticate(who: &Identity, proofs: &Proofs, flags: u32) -> Option<Vec<u8>> {
    let mut message = [
        SIGNATURE,
        &3u32.to_le_bytes(),
        &[0; 48],
        &flags.to_le_bytes(),
    ]
    .concat();
    // Where each field is described. The workstation and the session key stay empty.
    let fields: [(usize, &[u8]); 6] = [
        (28, &utf16(&who.domain)),
        (36, &utf16(&who.user)),
        (44, &[]),
        (12, &proofs.lm),
        (20, &proofs.nt),
        (52, &[]),
    ];
    for (position, data) in fields {
        let length = u16::try_from(data.len()).ok()?.to_le_bytes();
        let offset = u32::try_from(message.len()).ok()?.to_le_bytes();
        message[position..position + 8].copy_from_slice(&[&length[..], &length, &offset].concat());
        message.extend(data);
    }
    Some(message)
}

fn bytes_at<const N: usize>(message: &[u8], position: usize) -> Option<[u8; N]> {
    message.get(position..)?.first_chunk().copied()
}

/// The data that the length and offset at `position` point to.
fn field_at(message: &[u8], position: usize) -> Option<&[u8]> {
    let length = u16::from_le_bytes(bytes_at(message, position)?);
    let offset = u32::from_le_bytes(bytes_at(message, position + 4)?);
    if length == 0 {
        return Some(&[]);
    }
    (message.get(usize::try_from(offset).ok()?..)?).get(..length.into())
}

/// The server's time, if its list of attributes has one.
fn timestamp(mut attributes: &[u8]) -> Option<u64> {
    loop {
        let length = usize::from(u16::from_le_bytes(bytes_at(attributes, 2)?));
        match u16::from_le_bytes(bytes_at(attributes, 0)?) {
            AV_END => return None,
            AV_TIMESTAMP => return bytes_at(attributes, 4).map(u64::from_le_bytes),
            _ => attributes = attributes.get(4 + length..)?,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn challenge(flags: u32, info: &[u8]) -> Vec<u8> {
        let length = info.len() as u8;
        [
            SIGNATURE,
            &[2, 0, 0, 0, 2, 0, 2, 0, 48, 0, 0, 0],
            &(flags | UNICODE).to_le_bytes(),
            b"12345678\0\0\0\0\0\0\0\0",
            &[length, 0, length, 0, 50, 0, 0, 0],
            b"D\0",
            info,
        ]
        .concat()
    }

    fn answer(challenge: &[u8], user: &str) -> Option<Vec<u8>> {
        Challenge::parse(challenge)?.answer(&Identity::new(user, "secret"), [7; 8], 0)
    }

    #[test]
    fn the_answer_names_the_domain_and_the_user() {
        let message = answer(&challenge(0, b""), "CORP\\Zoë").unwrap();
        assert_eq!(field_at(&message, 28).unwrap(), utf16("CORP"));
        assert_eq!(field_at(&message, 36).unwrap(), utf16("Zoë"));
        assert_eq!(field_at(&message, 20).unwrap().len(), 24);
    }

    #[test]
    fn the_time_of_a_v2_server_is_echoed() {
        let info = b"\x01\0\x02\0S\0\x07\0\x08\0datetime\0\0\0\0";
        let message = answer(&challenge(TARGET_INFO, info), "user").unwrap();
        assert_eq!(&field_at(&message, 20).unwrap()[24..32], b"datetime");
        assert_eq!(field_at(&message, 12).unwrap(), [0; 24]);
    }

    #[test]
    fn a_truncated_challenge_is_refused() {
        let whole = challenge(TARGET_INFO, &[0; 4]);
        assert_eq!(Challenge::parse(&whole).unwrap().target, "D");
        for length in 0..whole.len() {
            assert!(Challenge::parse(&whole[..length]).is_none(), "{length}");
        }
    }

    #[test]
    fn a_name_too_long_for_its_field_gives_no_answer() {
        assert!(answer(&challenge(0, b""), &"a".repeat(32_767)).is_some());
        assert!(answer(&challenge(0, b""), &"a".repeat(32_768)).is_none());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_damaged_challenge_is_refused_or_answered_in_good_form(
            damage in prop::collection::vec((12..66usize, any::<u8>()), 1..4),
        ) {
            let mut message = challenge(TARGET_INFO, b"\x07\0\x08\0datetime\0\0\0\0");
            for (position, byte) in damage {
                message[position] = byte;
            }
            if let Some(answer) = answer(&message, "user") {
                prop_assert_eq!(field_at(&answer, 36).unwrap(), utf16("user"));
            }
        }
    }
}
