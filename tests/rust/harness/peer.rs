//! The other end of a connection, scripted byte by byte with blocking calls.

use std::{
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    net::{Shutdown, SocketAddr, TcpListener, TcpStream},
    time::Duration,
};

use super::{TIMEOUT, in_thread};

/// One end of a TCP connection. Every call panics on an error or after [`TIMEOUT`].
pub struct Peer(BufReader<TcpStream>);

impl Peer {
    pub fn connect(address: SocketAddr) -> Self {
        Self::new(TcpStream::connect(address).unwrap())
    }

    fn new(stream: TcpStream) -> Self {
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        stream.set_write_timeout(Some(TIMEOUT)).unwrap();
        Self(BufReader::new(stream))
    }

    pub fn stream(&self) -> &TcpStream {
        self.0.get_ref()
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.stream().write_all(bytes.as_ref()).unwrap();
    }

    /// Sends each byte in a segment of its own.
    pub fn trickle(&mut self, bytes: impl AsRef<[u8]>) {
        bytes.as_ref().iter().for_each(|&byte| self.send([byte]));
    }

    pub fn read_exact(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.0.read_exact(&mut bytes).unwrap();
        bytes
    }

    /// Reads until the other end closes.
    pub fn read_to_end(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.0.read_to_end(&mut bytes).unwrap();
        bytes
    }

    /// Reads a head and leaves the body, as for HEAD and 1xx.
    pub fn read_head(&mut self) -> RawMessage {
        RawMessage {
            head: self.read_section(),
            ..RawMessage::default()
        }
    }

    /// Reads a request or a response, with its sized or chunked body.
    pub fn read_message(&mut self) -> RawMessage {
        let mut message = self.read_head();
        if message.header("Transfer-Encoding") == Some("chunked") {
            while let length @ 1.. = usize::from_str_radix(self.read_line().trim(), 16).unwrap() {
                message.body.extend(self.read_exact(length));
                assert_eq!(self.read_line(), "\r\n");
            }
            message.trailers = self.read_section();
        } else if let Some(length) = message.header("Content-Length") {
            message.body = self.read_exact(length.parse().unwrap());
        }
        message
    }

    /// Sends a request and reads the response.
    pub fn exchange(&mut self, request: impl AsRef<[u8]>) -> RawMessage {
        self.send(request);
        self.read_message()
    }

    /// Waits for the other end to close or reset the connection, having sent nothing more.
    pub fn expect_close(&mut self) {
        match self.0.fill_buf() {
            Ok(rest) => assert!(rest.is_empty(), "got {}", rest.escape_ascii()),
            Err(error) => assert_eq!(error.kind(), ErrorKind::ConnectionReset),
        }
    }

    /// Sends a FIN, and can still read.
    pub fn finish_sending(&mut self) {
        self.stream().shutdown(Shutdown::Write).unwrap();
    }

    /// Closes with a reset.
    pub fn reset(self) {
        rustix::net::sockopt::set_socket_linger(self.stream(), Some(Duration::ZERO)).unwrap();
    }

    /// Lines up to and with the empty one.
    fn read_section(&mut self) -> String {
        let mut section = String::new();
        loop {
            let line = self.read_line();
            section += &line;
            if line == "\r\n" {
                return section;
            }
        }
    }

    /// A line, read as Latin-1.
    fn read_line(&mut self) -> String {
        let mut line = Vec::new();
        self.0.read_until(b'\n', &mut line).unwrap();
        assert!(
            line.ends_with(b"\n"),
            "closed after \"{}\"",
            line.escape_ascii()
        );
        line.into_iter().map(char::from).collect()
    }
}

/// A request or a response as it was on the wire, less the chunk framing.
#[derive(Debug, Default)]
pub struct RawMessage {
    pub head: String,
    pub body: Vec<u8>,
    pub trailers: String,
}

impl RawMessage {
    pub fn first_line(&self) -> &str {
        self.head.lines().next().unwrap()
    }

    pub fn status(&self) -> u16 {
        self.first_line()
            .split(' ')
            .nth(1)
            .unwrap()
            .parse()
            .unwrap()
    }

    /// The value of the first field with this name.
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut fields = self
            .head
            .lines()
            .skip(1)
            .filter_map(|line| line.split_once(':'));
        let (_, value) = fields.find(|(found, _)| found.eq_ignore_ascii_case(name))?;
        Some(value.trim())
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }
}

/// A listening socket on loopback, for a script that plays the server.
pub struct Listener(TcpListener);

impl Listener {
    pub fn bind() -> Self {
        Self(TcpListener::bind("127.0.0.1:0").unwrap())
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address())
    }

    pub fn accept(&self) -> Peer {
        Peer::new(self.0.accept().unwrap().0)
    }
}

/// Plays a server on another thread. Returns its URL, without a final slash, and the script's result.
pub fn scripted_server<T, F>(script: F) -> (String, impl Future<Output = T> + use<T, F>)
where
    T: Send + 'static,
    F: FnOnce(Listener) -> T + Send + 'static,
{
    let listener = Listener::bind();
    (listener.url(""), in_thread(move || script(listener)))
}
