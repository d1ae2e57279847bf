//! `MessageBody`.

use std::sync::Arc;

use bisque::{MessageBody, glib::Bytes};
use proptest::{collection::vec, prelude::*};

use super::seeded;

#[test]
fn the_end_shows_only_once_the_body_is_complete() {
    let body = MessageBody::new();
    body.append("abc");
    body.append("");
    assert_eq!(body.chunk(3), None);
    body.complete();
    assert_eq!((body.chunk(3).unwrap().len(), body.chunk(4)), (0, None));
    body.truncate();
    assert_eq!((body.len(), body.chunk(0)), (0, None));
}

#[test]
fn a_body_that_does_not_accumulate_lets_go_of_its_chunks() {
    let (body, data) = (MessageBody::new(), Arc::<[u8]>::from([7; 100]));
    body.set_accumulate(false);
    for offset in [0, 100, 200] {
        body.got_chunk(&Bytes::from_owned(data.clone()));
        body.append_bytes(&Bytes::from_owned(data.clone()));
        body.wrote_chunk(&body.chunk(offset).unwrap());
        assert_eq!((Arc::strong_count(&data), body.chunk(offset)), (1, None));
    }
    assert_eq!(body.len(), 300);
}

#[test]
fn releasing_a_chunk_may_use_the_body() {
    struct Refill(MessageBody);

    impl AsRef<[u8]> for Refill {
        fn as_ref(&self) -> &[u8] {
            b"old"
        }
    }

    impl Drop for Refill {
        fn drop(&mut self) {
            self.0.append("new");
        }
    }

    let releases: [fn(&MessageBody); 2] = [MessageBody::truncate, |body| {
        body.wrote_chunk(&b"old".into())
    }];
    for release in releases {
        let body = MessageBody::new();
        body.set_accumulate(false);
        body.append_bytes(&Bytes::from_owned(Refill(body.clone())));
        release(&body);
        assert_eq!(&body.flatten()[..], b"new");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_offset_finds_the_rest_of_its_chunk(chunks in vec(vec(any::<u8>(), 1..100), 1..9), offsets in vec(0..500usize, 9)) {
        let body = MessageBody::new();
        chunks.iter().for_each(|chunk| body.append(chunk));
        let tails: Vec<_> = chunks.iter().flat_map(|chunk| (0..chunk.len()).map(|at| &chunk[at..])).collect();
        for offset in offsets {
            let chunk = body.chunk(offset as u64);
            prop_assert_eq!(chunk.as_deref(), tails.get(offset).copied());
        }
        prop_assert_eq!(&body.flatten()[..], chunks.concat());
    }
}
