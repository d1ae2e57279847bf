//! The exports of HTTP's values.

mod body;
mod date;
mod form;
mod head;
mod header;
mod headers;
mod method;
mod multipart;
mod status;
mod table;
mod uri;
mod version;

pub(in crate::capi) use self::{
    body::Usage,
    table::{OwnedTable, TableArg},
};
