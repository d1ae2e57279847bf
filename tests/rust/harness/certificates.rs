//! Certificates made for this run.

use std::{fs, path::PathBuf, process::Command, sync::LazyLock};

use gio::prelude::*;

static DIRECTORY: LazyLock<PathBuf> = LazyLock::new(|| {
    let directory = PathBuf::from(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("certificates-{}", std::process::id()));
    fs::create_dir_all(&directory).unwrap();
    let script = include_str!("../../make-certificates");
    let status = Command::new("sh")
        .args(["-c", script, "sh"])
        .arg(&directory)
        .status()
        .unwrap();
    assert!(status.success());
    directory
});

/// The server certificates that lead to rustls and to gio's TLS.
pub const ENGINE_CERTIFICATES: [&str; 2] = ["server", "p521"];

/// The file `NAME.pem`, for a name such as "ca", "server" or "server-key".
pub fn pem_file(name: &str) -> PathBuf {
    DIRECTORY.join(format!("{name}.pem"))
}

/// The certificate "server", "p521", "client" or "stranger" (self-signed), with its key.
pub fn certificate(name: &str) -> gio::TlsCertificate {
    gio::TlsCertificate::from_files(pem_file(name), pem_file(&format!("{name}-key"))).unwrap()
}

/// A database that trusts the authority behind "server" and "client", and no other.
pub fn tls_database() -> gio::TlsDatabase {
    gio::TlsFileDatabase::new(pem_file("ca")).unwrap().upcast()
}
