//! The content codings, and one interface over their decompressors.

use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};
use flate2::{Decompress, FlushDecompress};
use zstd::zstd_safe::{self, DCtx, DParameter, DictContentType, InBuffer, OutBuffer};

/// RFC 9659 caps the window of the `zstd` coding at 8 MiB. The library would allow 128.
const ZSTD_WINDOW_LOG: u32 = 23;

/// RFC 9842, section 5, lets the window of `dcz` grow with the dictionary, up to 128 MiB.
const DCZ_WINDOW_LOG: u32 = 27;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coding {
    Gzip,
    Deflate,
    Brotli,
    Zstd,
    DictionaryBrotli,
    DictionaryZstd,
}

/// What the compressed data is. Servers mix up the first three.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Gzip,
    Zlib,
    RawDeflate,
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
            b"dcb" => Some(Self::DictionaryBrotli),
            b"dcz" => Some(Self::DictionaryZstd),
            _ => None,
        }
    }

    /// What precedes the dictionary's hash, in a coding that has one (RFC 9842, sections 4 and 5).
    pub(super) fn dictionary_magic(self) -> Option<&'static [u8]> {
        match self {
            Self::DictionaryBrotli => Some(b"\xffDCB"),
            Self::DictionaryZstd => Some(b"\x5e\x2a\x4d\x18\x20\0\0\0"),
            _ => None,
        }
    }

    /// How many bytes [`Self::format`] and [`Self::next_format`] need to see.
    pub(super) fn signature_length(self) -> usize {
        match self {
            Self::Brotli | Self::DictionaryBrotli => 1,
            Self::Gzip | Self::Deflate => 2,
            Self::Zstd | Self::DictionaryZstd => 4,
        }
    }

    /// The format of data that begins with `start`. `None` if it is not compressed.
    pub(super) fn format(self, start: &[u8]) -> Option<Format> {
        let is_zlib = |method: u8, flags| {
            method & 0x8f == 8 && u16::from_be_bytes([method, flags]).is_multiple_of(31)
        };
        Some(match (self, start) {
            (_, []) => return None,
            (Self::Brotli | Self::DictionaryBrotli, _) => Format::Brotli,
            (Self::Zstd | Self::DictionaryZstd, _) => Format::Zstd,
            (_, [0x1f, 0x8b, ..]) => Format::Gzip,
            (_, &[method, flags, ..]) if is_zlib(method, flags) => Format::Zlib,
            (Self::Deflate, _) => Format::RawDeflate,
            (Self::Gzip, _) => return None,
        })
    }

    /// The format of what follows the end of a stream, if that is another gzip member or Zstandard frame.
    pub(super) fn next_format(self, start: &[u8]) -> Option<Format> {
        match (self.format(start)?, start) {
            (Format::Gzip, _) => Some(Format::Gzip),
            (Format::Zstd, [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]) => {
                Some(Format::Zstd)
            }
            _ => None,
        }
    }
}

pub(super) enum Decompressor {
    Flate(Decompress),
    Brotli(Box<BrotliState<StandardAlloc, StandardAlloc, StandardAlloc>>),
    Zstd(DCtx<'static>),
}

/// What one call of a decompressor did.
pub(super) struct Step {
    pub(super) read: usize,
    pub(super) written: usize,
    /// The stream has ended, and all of it has been written.
    pub(super) is_last: bool,
}

impl Decompressor {
    /// Only Brotli and Zstandard use `dictionary`, which may be empty.
    pub(super) fn new(format: Format, dictionary: &[u8]) -> Result<Self, String> {
        Ok(match format {
            Format::Gzip => Self::Flate(Decompress::new_gzip(15)),
            Format::Zlib => Self::Flate(Decompress::new(true)),
            Format::RawDeflate => Self::Flate(Decompress::new(false)),
            Format::Brotli => {
                // Strict refuses the large-window variant, which could claim a gigabyte.
                let mut state = Box::new(BrotliState::new_strict(
                    StandardAlloc::default(),
                    StandardAlloc::default(),
                    StandardAlloc::default(),
                ));
                if !dictionary.is_empty() && !state.attach_dictionary(dictionary.to_vec().into()) {
                    return Err("its dictionary is too large".into());
                }
                Self::Brotli(state)
            }
            Format::Zstd => {
                let mut context = DCtx::try_create().ok_or("out of memory")?;
                let window = dictionary.len().saturating_add(dictionary.len() / 4);
                let window_log = (ZSTD_WINDOW_LOG..DCZ_WINDOW_LOG)
                    .find(|log| 1 << log >= window)
                    .unwrap_or(DCZ_WINDOW_LOG);
                (context.set_parameter(DParameter::WindowLogMax(window_log)))
                    .and(context.load_dictionary_advanced(dictionary, DictContentType::RawContent))
                    .map_err(zstd_safe::get_error_name)?;
                Self::Zstd(context)
            }
        })
    }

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
            Self::Zstd(context) => {
                let (mut input, mut output) = (InBuffer::around(input), OutBuffer::around(output));
                let remaining = (context.decompress_stream(&mut output, &mut input))
                    .map_err(zstd_safe::get_error_name)?;
                Ok(Step {
                    read: input.pos(),
                    written: output.pos(),
                    is_last: remaining == 0,
                })
            }
        }
    }
}
