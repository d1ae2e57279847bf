//! `SoupContentDecoder`.

use crate::{ContentDecoder, capi::prelude::*};

get_types! {
    soup_content_decoder_get_type => ContentDecoder,
}
