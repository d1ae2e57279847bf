//! Single sign-on through Samba's `ntlm_auth`, which answers with the login that winbind holds.

use std::{
    env,
    ffi::OsString,
    io::{BufRead, BufReader, Read, Write},
    os::{fd::OwnedFd, unix::net::UnixStream},
    process::{Child, Command, Stdio},
};

use base64::prelude::*;

use crate::limits;

const PROGRAM: &str = "/usr/bin/ntlm_auth";

/// A running `ntlm_auth`, good for one handshake.
pub(super) struct Helper {
    process: Child,
    pipe: BufReader<UnixStream>,
}

impl Helper {
    /// Starts a handshake and returns its first message. `None` if there is no login to use.
    pub(super) fn start() -> Option<(Self, Vec<u8>)> {
        let program = env::var_os("SOUP_NTLM_AUTH_DEBUG").unwrap_or_else(|| PROGRAM.into());
        let login = env::var("NTLMUSER").map_or_else(|_| glib::user_name(), OsString::from);
        let login = login.to_str().filter(|_| !program.is_empty())?;

        let mut command = Command::new(program);
        command.args([
            "--helper-protocol",
            "ntlmssp-client-1",
            "--use-cached-creds",
        ]);
        match login.split_once(['\\', '/']) {
            Some((domain, user)) => command.args(["--username", user, "--domain", domain]),
            None => command.args(["--username", login]),
        };
        // A socket, because it has time-outs and raises no SIGPIPE.
        let (ours, theirs) = UnixStream::pair().ok()?;
        let timeout = Some(limits::NTLM_HELPER_TIMEOUT);
        (ours
            .set_read_timeout(timeout)
            .and(ours.set_write_timeout(timeout)))
        .ok()?;
        command.stdin(OwnedFd::from(theirs.try_clone().ok()?));
        command.stdout(OwnedFd::from(theirs)).stderr(Stdio::null());
        let process = command.spawn().ok()?;
        drop(command);

        let pipe = BufReader::new(ours);
        let mut helper = Self { process, pipe };
        let message = helper.ask("YR\n", &["YR"])?;
        Some((helper, message))
    }

    /// The third message, for the server's challenge.
    pub(super) fn answer(mut self, challenge: &[u8]) -> Option<Vec<u8>> {
        let request = format!("TT {}\n", BASE64_STANDARD.encode(challenge));
        self.ask(&request, &["KK", "AF"])
    }

    fn ask(&mut self, request: &str, successes: &[&str]) -> Option<Vec<u8>> {
        self.pipe.get_mut().write_all(request.as_bytes()).ok()?;
        let mut line = String::new();
        let mut bounded = self.pipe.by_ref().take(limits::REQUEST_HEAD_SIZE as u64);
        bounded.read_line(&mut line).ok()?;
        let (code, message) = line.strip_suffix('\n')?.split_once(' ')?;
        (BASE64_STANDARD.decode(message).ok()).filter(|_| successes.contains(&code))
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        // Both fail only if the process is gone already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
