//! What only Linux can do with a TCP socket.

use std::{
    net::{IpAddr, SocketAddr},
    os::fd::BorrowedFd,
    time::Duration,
};

use rustix::net::{
    self as sys, AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType, netlink, sockopt,
};

const PROBE_INTERVAL: Duration = Duration::from_secs(5);

/// Unanswered probes after which the peer counts as gone: two minutes of them.
const PROBES: u32 = 24;

/// Drops the connection with a reset, and leaves the descriptor open.
pub(crate) fn reset(socket: BorrowedFd<'_>) {
    let _ = sys::connect_unspec(socket);
}

/// Turns on keep-alive probes, at short intervals.
pub(crate) fn start_probes(socket: BorrowedFd<'_>) -> rustix::io::Result<()> {
    sockopt::set_tcp_keepidle(socket, PROBE_INTERVAL)?;
    sockopt::set_tcp_keepintvl(socket, PROBE_INTERVAL)?;
    sockopt::set_tcp_keepcnt(socket, PROBES)?;
    sockopt::set_socket_keepalive(socket, true)
}

const SOCK_DIAG_BY_FAMILY: u16 = 20;

/// Whether no process holds the other end of a TCP connection, by sock_diag(7).
/// `None` if that end is not on this machine, or the kernel does not say.
pub(crate) fn is_local_peer_closed(socket: BorrowedFd<'_>) -> Option<bool> {
    const TCP_LISTEN: u8 = 10;
    // Offsets in an `nlmsghdr` with an `inet_diag_msg`.
    const KIND: usize = 4;
    const STATE: usize = 17;
    const INODE: usize = 84;

    let ours = SocketAddr::try_from(sys::getsockname(socket).ok()?).ok()?;
    let theirs = SocketAddr::try_from(sys::getpeername(socket).ok()??).ok()?;
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let protocol = Some(netlink::SOCK_DIAG);
    let kernel =
        sys::socket_with(AddressFamily::NETLINK, SocketType::DGRAM, flags, protocol).ok()?;
    sys::send(&kernel, &lookup_request(theirs, ours), SendFlags::empty()).ok()?;
    // The answer is queued before `send` returns.
    let mut answer = [0; INODE + 4];
    let (length, _) = sys::recv(&kernel, &mut answer, RecvFlags::empty()).ok()?;
    // For want of a connection, the kernel describes a listener on the same port.
    let is_found = length == answer.len()
        && answer[KIND..].starts_with(&SOCK_DIAG_BY_FAMILY.to_ne_bytes())
        && answer[STATE] != TCP_LISTEN;
    is_found.then(|| answer[INODE..] == [0; 4])
}

/// An `nlmsghdr` with an `inet_diag_req_v2`, for the TCP socket from `source` to `destination`.
fn lookup_request(source: SocketAddr, destination: SocketAddr) -> Vec<u8> {
    const LENGTH: u32 = 72;
    const ANY_STATE: [u8; 4] = [0xff; 4];
    const NO_COOKIE: [u8; 8] = [0xff; 8];
    let octets = |address: SocketAddr| match address.ip() {
        IpAddr::V4(ip) => [&ip.octets()[..], &[0; 12]].concat(),
        IpAddr::V6(ip) => ip.octets().to_vec(),
    };
    let (family, interface) = match source {
        SocketAddr::V4(_) => (libc::AF_INET, 0),
        SocketAddr::V6(source) => (libc::AF_INET6, source.scope_id()),
    };
    [
        &LENGTH.to_ne_bytes()[..],
        &SOCK_DIAG_BY_FAMILY.to_ne_bytes(),
        &(libc::NLM_F_REQUEST as u16).to_ne_bytes(),
        &[0; 8],
        &[family as u8, libc::IPPROTO_TCP as u8, 0, 0],
        &ANY_STATE,
        &source.port().to_be_bytes(),
        &destination.port().to_be_bytes(),
        &octets(source),
        &octets(destination),
        &interface.to_ne_bytes(),
        &NO_COOKIE,
    ]
    .concat()
}
