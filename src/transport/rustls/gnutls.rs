//! Checking a signature with the GnuTLS that gio has loaded.
//!
//! A client shows its key only after the server has chosen an engine, so rustls must take every
//! key that gio takes. Its provider lacks P-521, RSA-PSS keys and short RSA keys.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, c_char, c_int, c_uint, c_void},
    mem::transmute_copy,
    ptr,
    sync::OnceLock,
};

const FORMAT_DER: c_int = 0;

type Key = *mut c_void;

/// `gnutls_datum_t`.
#[repr(C)]
struct Datum(*const u8, c_uint);

#[derive(Debug)]
pub(crate) struct GnuTls {
    key_init: unsafe extern "C" fn(*mut Key) -> c_int,
    key_deinit: unsafe extern "C" fn(Key),
    import: unsafe extern "C" fn(Key, *const Datum, c_int, c_uint) -> c_int,
    algorithm: unsafe extern "C" fn(*const c_char) -> c_int,
    verify: unsafe extern "C" fn(Key, c_int, c_uint, *const Datum, *const Datum) -> c_int,
}

impl GnuTls {
    /// `None` if gio's TLS backend uses another library.
    pub(crate) fn get() -> Option<&'static Self> {
        static LIBRARY: OnceLock<Option<GnuTls>> = OnceLock::new();
        LIBRARY.get_or_init(Self::find).as_ref()
    }

    fn find() -> Option<Self> {
        // This loads the backend's module.
        let _backend = gio::TlsBackend::default();
        let flags = libc::RTLD_LAZY | libc::RTLD_NOLOAD;
        // SAFETY: nothing new is loaded, and the handle is never closed. The fields have
        // the functions' signatures, which the library's major version fixes.
        unsafe {
            let library = ptr::NonNull::new(libc::dlopen(c"libgnutls.so.30".as_ptr(), flags))?;
            let library = library.as_ptr();
            Some(Self {
                key_init: function(library, c"gnutls_pubkey_init")?,
                key_deinit: function(library, c"gnutls_pubkey_deinit")?,
                import: function(library, c"gnutls_pubkey_import_x509_raw")?,
                algorithm: function(library, c"gnutls_sign_get_id")?,
                verify: function(library, c"gnutls_pubkey_verify_data2")?,
            })
        }
    }

    /// Whether the key of `certificate` made `signature` of `message`.
    /// `algorithm` is GnuTLS's name for it.
    pub(crate) fn verifies(
        &self,
        certificate: &[u8],
        algorithm: &CStr,
        message: &[u8],
        signature: &[u8],
    ) -> bool {
        let datum = |bytes: &[u8]| Some(Datum(bytes.as_ptr(), bytes.len().try_into().ok()?));
        let [Some(certificate), Some(message), Some(signature)] =
            [certificate, message, signature].map(datum)
        else {
            return false;
        };
        let mut key = ptr::null_mut();
        // SAFETY: the data are only read, during the calls. The key is used between its init and deinit.
        unsafe {
            if (self.key_init)(&raw mut key) < 0 {
                return false;
            }
            let algorithm = (self.algorithm)(algorithm.as_ptr());
            let is_valid = (self.import)(key, &certificate, FORMAT_DER, 0) >= 0
                && (self.verify)(key, algorithm, 0, &message, &signature) >= 0;
            (self.key_deinit)(key);
            is_valid
        }
    }
}

/// # Safety
///
/// `library` is an open handle, and `F` is the pointer type of its function `name`.
unsafe fn function<F>(library: *mut c_void, name: &CStr) -> Option<F> {
    // SAFETY: the caller vouches for the handle and the type.
    unsafe {
        let address = libc::dlsym(library, name.as_ptr());
        (!address.is_null()).then(|| transmute_copy(&address))
    }
}
