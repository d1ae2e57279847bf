//! Digest nonces: issued without state, and remembered only once they are used.
//!
//! A nonce is its time of issue and a random number, signed with the domain's
//! secret, so a flood of unauthenticated requests costs no memory. When a
//! request proves the password, its nonce enters a table with the counts that
//! it has been used with. What leaves the table, through age or to make room,
//! raises a floor, and no nonce from below the floor is accepted again.

use std::{collections::BTreeMap, time::Duration};

use base64::prelude::*;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::{http::digest::random, limits};

const ID_SIZE: usize = 16;
const TAG_SIZE: usize = 20;

/// Microseconds since the epoch. Workers that share a secret share this clock too.
pub(super) type Time = u64;

/// The signed part of a nonce. It sorts by age.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Id {
    issued: Time,
    salt: u64,
}

/// The counts that one nonce has been used with.
///
/// Parallel requests overtake each other, so this is a sliding window as in
/// IPsec: bit `n` of `seen` stands for the count `highest - n`.
#[derive(Default)]
struct Counts {
    highest: u32,
    seen: u128,
}

impl Counts {
    /// Marks `count`, and tells whether it is known to be new.
    fn mark(&mut self, count: u32) -> bool {
        if count > self.highest {
            self.seen = self.seen.checked_shl(count - self.highest).unwrap_or(0);
            self.highest = count;
        }
        let bit = 1u128.checked_shl(self.highest - count).unwrap_or(0);
        let is_new = !self.seen & bit != 0;
        self.seen |= bit;
        is_new
    }
}

pub(super) struct Nonces {
    signer: Hmac<Sha256>,
    /// `None` for nonces that never expire.
    pub(super) lifetime: Option<Duration>,
    used: BTreeMap<Id, Counts>,
    /// The uses of nonces issued up to this time are not on record.
    floor: Time,
}

impl Nonces {
    /// The floor starts at `now`, as an earlier process may have had the same secret.
    pub(super) fn new(now: Time) -> Self {
        Self {
            signer: signer(&random::<32>()),
            lifetime: Some(Duration::from_secs(limits::DIGEST_NONCE_LIFETIME.into())),
            used: BTreeMap::new(),
            floor: now,
        }
    }

    pub(super) fn set_secret(&mut self, secret: &[u8]) {
        self.signer = signer(secret);
    }

    pub(super) fn issue(&self, now: Time) -> String {
        // Above the floor even if the clock has been set back.
        let issued = now.max(self.floor.saturating_add(1));
        let mut nonce = [issued.to_be_bytes(), random()].concat();
        let tag = self.signer.clone().chain_update(&nonce).finalize();
        nonce.extend(&tag.into_bytes()[..TAG_SIZE]);
        BASE64_URL_SAFE.encode(nonce)
    }

    /// Records a use of `nonce`. False if it is not ours, has expired, or may have had this count.
    pub(super) fn redeem(&mut self, nonce: &[u8], count: u32, now: Time) -> bool {
        let Some(id) = self.verify(nonce) else {
            return false;
        };
        let lifetime = self.lifetime.map_or(now, |it| it.as_micros() as Time);
        let expired = now.saturating_sub(lifetime);
        while (self.used.first_key_value()).is_some_and(|(id, _)| id.issued <= expired) {
            self.forget_oldest();
        }
        if id.issued <= self.floor.max(expired) {
            return false;
        }
        let is_new = self.used.entry(id).or_default().mark(count);
        if self.used.len() > limits::DIGEST_NONCES {
            self.forget_oldest();
        }
        is_new
    }

    fn verify(&self, nonce: &[u8]) -> Option<Id> {
        let nonce: [u8; ID_SIZE + TAG_SIZE] =
            BASE64_URL_SAFE.decode(nonce).ok()?.try_into().ok()?;
        let (id, tag) = nonce.split_first_chunk::<ID_SIZE>()?;
        let signer = self.signer.clone().chain_update(id);
        signer.verify_truncated_left(tag).ok()?;
        Some(Id {
            issued: u64::from_be_bytes(*id.first_chunk()?),
            salt: u64::from_be_bytes(*id.last_chunk()?),
        })
    }

    fn forget_oldest(&mut self) {
        if let Some((id, _)) = self.used.pop_first() {
            self.floor = self.floor.max(id.issued);
        }
    }
}

fn signer(secret: &[u8]) -> Hmac<Sha256> {
    Hmac::new_from_slice(secret).expect("HMAC takes a key of any length")
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const START: Time = 1_700_000_000_000_000;
    const LIFETIME: Time = limits::DIGEST_NONCE_LIFETIME as Time * 1_000_000;

    fn one_nonce() -> (Nonces, Vec<u8>) {
        let nonces = Nonces::new(START - 1);
        let nonce = nonces.issue(START).into_bytes();
        (nonces, nonce)
    }

    #[test]
    fn a_count_is_accepted_once_and_in_any_order() {
        let (mut nonces, nonce) = one_nonce();
        let answers = [3, 1, 2, 1, 3, 4].map(|count| nonces.redeem(&nonce, count, START));
        assert_eq!(answers, [true, true, true, false, false, true]);
    }

    #[test]
    fn a_count_may_be_overtaken_by_127_others() {
        let (mut nonces, nonce) = one_nonce();
        let answers = [129, 2, 1, u32::MAX, 129].map(|count| nonces.redeem(&nonce, count, START));
        assert_eq!(answers, [true, true, false, true, false]);
    }

    #[test]
    fn an_altered_or_foreign_nonce_is_refused() {
        let (mut nonces, nonce) = one_nonce();
        for index in 0..nonce.len() {
            let mut altered = nonce.clone();
            altered[index] = if nonce[index] == b'A' { b'B' } else { b'A' };
            assert!(!nonces.redeem(&altered, 1, START));
        }
        assert!(!nonces.redeem(&one_nonce().1, 1, START));
        assert!(!nonces.redeem(b"", 1, START));
        assert!(nonces.used.is_empty());
    }

    #[test]
    fn a_nonce_expires_and_stays_expired_when_the_clock_goes_back() {
        let (mut nonces, nonce) = one_nonce();
        assert!(nonces.redeem(&nonce, 1, START + LIFETIME - 1));
        assert!(!nonces.redeem(&nonce, 2, START + LIFETIME));
        assert!(nonces.used.is_empty());
        assert!(!nonces.redeem(&nonce, 1, START));

        let fresh = nonces.issue(START - LIFETIME);
        assert!(nonces.redeem(fresh.as_bytes(), 1, START - LIFETIME));
    }

    #[test]
    fn without_a_lifetime_a_nonce_never_expires() {
        let (mut nonces, nonce) = one_nonce();
        nonces.lifetime = None;
        assert!(nonces.redeem(&nonce, 1, START + 1000 * LIFETIME));
    }

    #[test]
    fn a_full_table_gives_up_its_oldest_nonce_for_good() {
        let (mut nonces, oldest) = one_nonce();
        assert!(nonces.redeem(&oldest, 1, START));
        let others = (1..limits::DIGEST_NONCES as u64).map(|salt| {
            let issued = START + 1;
            (Id { issued, salt }, Counts::default())
        });
        nonces.used.extend(others);
        assert!(nonces.redeem(&oldest, 2, START));

        let newest = nonces.issue(START + 2);
        assert!(nonces.redeem(newest.as_bytes(), 1, START + 2));
        assert_eq!(nonces.used.len(), limits::DIGEST_NONCES);
        assert!(!nonces.redeem(&oldest, 1, START + 2));
        assert!(!nonces.redeem(&oldest, 3, START + 2));
    }

    #[test]
    fn a_shared_secret_covers_only_nonces_issued_since_the_start() {
        let [first, mut second, mut restarted] = [START - 1, START - 1, START + 1].map(|start| {
            let mut nonces = Nonces::new(start);
            nonces.set_secret(b"shared");
            nonces
        });
        let nonce = first.issue(START);
        assert!(second.redeem(nonce.as_bytes(), 1, START + 2));
        assert!(!restarted.redeem(nonce.as_bytes(), 1, START + 2));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_count_passes_twice(counts in prop::collection::vec(0..300u32, 0..200)) {
            let (mut window, mut passed) = (Counts::default(), HashSet::new());
            for count in counts {
                let is_new = !passed.contains(&count);
                let is_near = count + 128 > window.highest;
                prop_assert_eq!(window.mark(count), is_new && is_near);
                passed.insert(count);
            }
        }
    }
}
