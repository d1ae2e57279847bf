//! The parts of HTTP/2 that the h2 crate leaves to us.

mod blocks;
mod fields;

pub(crate) use self::{
    blocks::{Block, Blocks},
    fields::{field_size, list_size, read_fields, write_fields},
};
