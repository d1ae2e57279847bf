//! The content codings, and one interface over their decompressors.

use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};
use flate2::{Decompress, FlushDecompress};
use zstd::stream::raw::{self, DParameter, Operation};

/// RFC 9659 caps the window of the `zstd` coding at 8 MiB. The library would allow 128.
const ZSTD_WINDOW_LOG: u32 = 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coding {
    Gzip,
    Deflate,
    Brotli,
    Zstd,
}

impl Coding {
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        match &*name.to_ascii_lowercase() {
            b"gzip" | b"x-gzip" => Some(Self::Gzip),
            b"deflate" => Some(Self::Deflate),
            b"br" => Some(Self::Brotli),
            b"zstd" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// How many bytes [`Self::has_signature`] needs to see.
    pub(super) fn signature_length(self) -> usize {
        match self {
            Self::Brotli => 1,
            Self::Gzip | Self::Deflate => 2,
            Self::Zstd => 4,
        }
    }

    /// Whether `start` is the header of a stream. Brotli and raw deflate have none.
    pub(super) fn has_signature(self, start: &[u8]) -> bool {
        match (self, start) {
            (Self::Gzip, [0x1f, 0x8b, ..]) => true,
            (Self::Deflate, &[method, flags, ..]) => {
                method & 0x8f == 8 && u16::from_be_bytes([method, flags]) % 31 == 0
            }
            (Self::Zstd, [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]) => {
                true
            }
            _ => false,
        }
    }

    /// Whether another stream may follow the first, as part of the same body.
    pub(super) fn concatenates(self) -> bool {
        matches!(self, Self::Gzip | Self::Zstd)
    }

    /// A decompressor for the stream that begins with `start`.
    pub(super) fn decompressor(self, start: &[u8]) -> Result<Decompressor, String> {
        Ok(match self {
            Self::Gzip => Decompressor::Flate(Decompress::new_gzip(15)),
            Self::Deflate => Decompressor::Flate(Decompress::new(self.has_signature(start))),
            // Strict refuses the large-window variant, which could claim a gigabyte.
            Self::Brotli => Decompressor::Brotli(Box::new(BrotliState::new_strict(
                StandardAlloc::default(),
                StandardAlloc::default(),
                StandardAlloc::default(),
            ))),
            Self::Zstd => {
                let mut decoder = raw::Decoder::new().map_err(|error| error.to_string())?;
                (decoder.set_parameter(DParameter::WindowLogMax(ZSTD_WINDOW_LOG)))
                    .map_err(|error| error.to_string())?;
                Decompressor::Zstd(decoder)
            }
        })
    }
}

pub(super) enum Decompressor {
    Flate(Decompress),
    Brotli(Box<BrotliState<StandardAlloc, StandardAlloc, StandardAlloc>>),
    Zstd(raw::Decoder<'static>),
}

/// What one call of a decompressor did.
pub(super) struct Step {
    pub(super) read: usize,
    pub(super) written: usize,
    /// The stream has ended, and all of it has been written.
    pub(super) is_last: bool,
}

impl Decompressor {
    pub(super) fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, String> {
        match self {
            Self::Flate(flate) => {
                let before = (flate.total_in(), flate.total_out());
                let status = (flate.decompress(input, output, FlushDecompress::None))
                    .map_err(|error| error.to_string())?;
                Ok(Step {
                    read: (flate.total_in() - before.0) as usize,
                    written: (flate.total_out() - before.1) as usize,
                    is_last: status == flate2::Status::StreamEnd,
                })
            }
            Self::Brotli(state) => {
                let (mut read, mut written) = (0, 0);
                let (mut unread, mut room) = (input.len(), output.len());
                match BrotliDecompressStream(
                    &mut unread,
                    &mut read,
                    input,
                    &mut room,
                    &mut written,
                    output,
                    &mut 0,
                    state,
                ) {
                    BrotliResult::ResultFailure => Err(format!("{:?}", state.error_code)),
                    result => Ok(Step {
                        read,
                        written,
                        is_last: matches!(result, BrotliResult::ResultSuccess),
                    }),
                }
            }
            Self::Zstd(decoder) => {
                let status =
                    (decoder.run_on_buffers(input, output)).map_err(|error| error.to_string())?;
                Ok(Step {
                    read: status.bytes_read,
                    written: status.bytes_written,
                    is_last: status.remaining == 0,
                })
            }
        }
    }
}
