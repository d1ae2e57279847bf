//! How each version of NTLM proves that the client knows the password.

use des::{Des, cipher::BlockCipherEncrypt};
use hmac::{Hmac, KeyInit, Mac};
use md4::Md4;
use md5::{Digest, Md5};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

pub(super) type Nonce = [u8; 8];

/// A user, with the hash that stands for their password.
pub(super) struct Identity {
    pub(super) user: String,
    pub(super) domain: String,
    hash: Zeroizing<[u8; 16]>,
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        (&self.user, &self.domain) == (&other.user, &other.domain)
            && self.hash.ct_eq(&*other.hash).into()
    }
}

/// The two response fields of the third message.
pub(super) struct Proofs {
    pub(super) lm: Vec<u8>,
    pub(super) nt: Vec<u8>,
}

impl Identity {
    /// `username` may start with a domain and a slash or a backslash.
    pub(super) fn new(username: &str, password: &str) -> Self {
        let (domain, user) = username.split_once(['\\', '/']).unwrap_or(("", username));
        Self {
            user: user.to_owned(),
            domain: domain.to_owned(),
            hash: Zeroizing::new(Md4::digest(&*Zeroizing::new(utf16(password))).into()),
        }
    }

    /// NTLMv1. The NT response fills both fields, as an LM response gives the password away.
    pub(super) fn v1(&self, server: Nonce) -> Proofs {
        let nt = self.encrypt(server);
        Proofs { lm: nt.clone(), nt }
    }

    /// NTLMv1 with extended session security.
    pub(super) fn v1_session(&self, server: Nonce, client: Nonce) -> Proofs {
        let digest = Md5::digest([server, client].concat());
        Proofs {
            lm: [client, [0; 8], [0; 8]].concat(),
            nt: self.encrypt(std::array::from_fn(|index| digest[index])),
        }
    }

    pub(super) fn v2(&self, server: Nonce, client: Nonce, time: u64, target_info: &[u8]) -> Proofs {
        // Windows maps one character to one, so ß stays as it is.
        let upper = self.user.chars().map(|letter| {
            let mut upper = letter.to_uppercase();
            upper.next().filter(|_| upper.len() == 0).unwrap_or(letter)
        });
        let name: String = upper.chain(self.domain.chars()).collect();
        let key = Zeroizing::new(hmac_md5(&*self.hash, &utf16(&name)));
        let signed = |data: &[u8]| [&hmac_md5(&*key, &[&server, data].concat()), data].concat();

        let version = [1, 1, 0, 0, 0, 0, 0, 0];
        let head = [version, time.to_le_bytes(), client].concat();
        Proofs {
            lm: signed(&client),
            nt: signed(&[&head, &[0; 4][..], target_info, &[0; 4]].concat()),
        }
    }

    /// Encrypts `nonce` three times, with seven bytes of the padded hash as each DES key.
    fn encrypt(&self, nonce: Nonce) -> Vec<u8> {
        let encrypt = |part: &[u8]| {
            let mut padded = [0; 8];
            padded[..part.len()].copy_from_slice(part);
            let bits = u64::from_be_bytes(padded);
            // Seven bits to a byte. DES ignores the eighth.
            let key: [u8; 8] = std::array::from_fn(|index| (bits << (7 * index) >> 56) as u8);
            let mut block = nonce.into();
            Des::new(&key.into()).encrypt_block(&mut block);
            block
        };
        self.hash.chunks(7).flat_map(encrypt).collect()
    }
}

pub(super) fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn hmac_md5(key: &[u8], data: &[u8]) -> [u8; 16] {
    let mac = Hmac::<Md5>::new_from_slice(key).expect("HMAC takes a key of any length");
    mac.chain_update(data).finalize().into_bytes().into()
}

/// The examples of MS-NLMP, section 4.2.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::http::digest::hex;

    const SERVER: Nonce = 0x0123_4567_89ab_cdef_u64.to_be_bytes();
    const CLIENT: Nonce = [0xaa; 8];

    fn identity() -> Identity {
        Identity::new("Domain\\User", "Password")
    }

    #[test]
    fn v1_matches_the_specification() {
        let expected = "67c43011f30298a2ad35ece64f16331c44bdbed927841f94";
        assert_eq!(hex(&identity().v1(SERVER).nt), expected);
    }

    #[test]
    fn v1_with_session_security_matches_the_specification() {
        let expected = "7537f803ae367128ca458204bde7caf81e97ed2683267232";
        assert_eq!(hex(&identity().v1_session(SERVER, CLIENT).nt), expected);
    }

    #[test]
    fn v2_matches_the_specification() {
        let (domain, server) = (utf16("Domain"), utf16("Server"));
        let info = [
            &[2, 0, 12, 0],
            &domain[..],
            &[1, 0, 12, 0],
            &server,
            &[0; 4],
        ]
        .concat();
        let proofs = identity().v2(SERVER, CLIENT, 0, &info);
        assert_eq!(hex(&proofs.nt[..16]), "68cd0ab851e51c96aabc927bebef6a1c");
        assert_eq!(hex(&proofs.lm[..16]), "86c35097ac9cec102554764a57cccc19");
    }
}
