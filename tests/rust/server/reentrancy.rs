//! Every drastic call, from every signal and callback of the server.

use std::{
    cell::{Cell, RefCell},
    net::Shutdown,
    os::fd::OwnedFd,
    rc::Rc,
    time::Duration,
};

use bisque::{Server, ServerMessage, prelude::*};

use super::{frames::*, reply, request};
use crate::harness::{ENGINE_CERTIFICATES, Peer, certificate, in_thread, listen, run, until, wait};

const SERVER_SIGNALS: [&str; 3] = ["request-started", "request-read", "request-finished"];
const TLS_SIGNAL: &str = "accept-certificate";
const HANDLERS: [&str; 2] = ["early handler", "handler"];
const MESSAGE_SIGNALS: [&str; 11] = [
    "connected",
    "got-headers",
    "wrote-informational",
    "got-chunk",
    "got-body",
    "wrote-headers",
    "wrote-body-data",
    "wrote-chunk",
    "wrote-body",
    "finished",
    "disconnected",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Pause,
    PauseForEver,
    Disconnect,
    Shutdown,
    Steal,
    RemoveHandler,
    DropServer,
    SpinLoop,
    DisconnectAndSpin,
}

struct Trial {
    point: &'static str,
    action: Action,
    server: RefCell<Option<Server>>,
    log: RefCell<Vec<&'static str>>,
    is_stolen: Cell<bool>,
}

impl Trial {
    fn reached(&self, point: &'static str, message: &ServerMessage) {
        let is_first = !self.log.borrow().contains(&point);
        self.log.borrow_mut().push(point);
        if point != self.point || !is_first {
            return;
        }
        let server = self.server.borrow().clone().unwrap();
        let spin = || wait(glib::timeout_future(Duration::from_millis(2)));
        match self.action {
            Action::Pause => {
                message.pause();
                let message = message.clone();
                glib::MainContext::ref_thread_default().spawn(async move { message.unpause() });
            }
            Action::PauseForEver => message.pause(),
            Action::Disconnect => server.disconnect(),
            Action::Shutdown => drop(server.shutdown_future()),
            Action::Steal => self.is_stolen.set(message.steal_connection().is_some()),
            Action::RemoveHandler => server.remove_handler(None),
            Action::DropServer => drop(self.server.take()),
            Action::SpinLoop => spin(),
            Action::DisconnectAndSpin => {
                server.disconnect();
                spin();
            }
        }
    }

    fn count(&self, point: &str) -> usize {
        self.log
            .borrow()
            .iter()
            .filter(|reached| **reached == point)
            .count()
    }
}

fn instrument(server: &Server, trial: &Rc<Trial>, first: &Rc<glib::WeakRef<ServerMessage>>) {
    let (shared, first) = (trial.clone(), first.clone());
    server.connect_request_started(move |_, message| {
        first.set(Some(message));
        let trial = shared.clone();
        message.connect_accept_certificate(move |message, _, _| {
            trial.reached(TLS_SIGNAL, message);
            true
        });
        for signal in MESSAGE_SIGNALS {
            let trial = shared.clone();
            message.connect_local(signal, false, move |arguments| {
                trial.reached(signal, &arguments[0].get().unwrap());
                None
            });
        }
    });
    for signal in SERVER_SIGNALS {
        let trial = trial.clone();
        server.connect_local(signal, false, move |arguments| {
            trial.reached(signal, &arguments[1].get().unwrap());
            None
        });
    }
    let (early, normal) = (trial.clone(), trial.clone());
    server.add_early_handler(None, move |_, message, _, _| {
        early.reached(HANDLERS[0], message)
    });
    server.add_handler(None, move |_, message, _, _| {
        reply(message, "body");
        normal.reached(HANDLERS[1], message);
    });
}

/// Shakes hands on the peer's socket with a client certificate, and sends `upload` if that succeeds.
fn send_over_tls(peer: &Peer, upload: &[u8]) -> impl FnOnce() + Send + use<> {
    let (socket, upload) = (
        OwnedFd::from(peer.stream().try_clone().unwrap()),
        upload.to_vec(),
    );
    move || {
        let socket = gio::Socket::from_fd(socket).unwrap();
        let stream = socket.connection_factory_create_connection();
        let tls = gio::TlsClientConnection::new(&stream, gio::SocketConnectable::NONE).unwrap();
        tls.connect_accept_certificate(|_, _, _| true);
        tls.set_certificate(&certificate("client"));
        tls.set_advertised_protocols([if upload.starts_with(PREFACE) {
            "h2"
        } else {
            "http/1.1"
        }]);
        let _ = tls
            .output_stream()
            .write_all(&upload, gio::Cancellable::NONE);
        // Closed first, so that dropping the connection sends no `close_notify`.
        let _ = socket.close();
    }
}

/// `tls` names the server's certificate.
async fn try_out(upload: &[u8], tls: Option<&str>, point: &'static str, action: Action) {
    let server = Server::builder().http2_enabled(true).build();
    if let Some(name) = tls {
        server.set_tls_certificate(&certificate(name));
        server.set_tls_auth_mode(gio::TlsAuthenticationMode::Required);
    }
    let trial = Rc::new(Trial {
        point,
        action,
        server: RefCell::default(),
        log: RefCell::default(),
        is_stolen: Cell::new(false),
    });
    let message = Rc::default();
    instrument(&server, &trial, &message);
    let mut peer = listen(&server).connect();
    let weak_server = server.downgrade();
    trial.server.replace(Some(server));

    let sending = match tls {
        Some(_) => Some(std::thread::spawn(send_over_tls(&peer, upload))),
        None => {
            peer.send(upload);
            None
        }
    };
    until(|| trial.count(point) + trial.count("finished") > 0).await;
    let goes_on = matches!(action, Action::Pause | Action::SpinLoop | Action::Shutdown);
    if goes_on && point != "disconnected" {
        until(|| trial.count("finished") > 0).await;
        assert_eq!(
            trial.count("request-finished"),
            1,
            "{action:?} in {point}: {:?}",
            trial.log
        );
    }
    in_thread(move || {
        // This ends a handshake that the server has left unanswered.
        let _ = peer.stream().shutdown(Shutdown::Read);
        sending
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
        peer.reset();
    })
    .await;
    until(|| trial.count("request-started") > 0 && message.upgrade().is_none()).await;

    let expected = usize::from(!trial.is_stolen.get());
    assert_eq!(
        trial.count("finished"),
        expected,
        "{action:?} in {point}: {:?}",
        trial.log
    );
    trial.server.take();
    until(|| weak_server.upgrade().is_none()).await;
}

fn try_all(upload: Vec<u8>) {
    use Action::*;
    let engines = ENGINE_CERTIFICATES.map(Some);
    for tls in [None].into_iter().chain(engines) {
        let upload = upload.clone();
        run(async move || {
            for point in SERVER_SIGNALS
                .into_iter()
                .chain(HANDLERS)
                .chain(MESSAGE_SIGNALS)
                .chain(tls.and(Some(TLS_SIGNAL)))
            {
                for action in [
                    Pause,
                    PauseForEver,
                    Disconnect,
                    Shutdown,
                    Steal,
                    RemoveHandler,
                    DropServer,
                    SpinLoop,
                    DisconnectAndSpin,
                ] {
                    try_out(&upload, tls, point, action).await;
                }
            }
        });
    }
}

#[test]
fn each_http1_message_finishes_once_and_is_freed() {
    try_all(
        request(
            "POST /",
            "Expect: 100-continue\r\nConnection: close\r\nContent-Length: 2\r\n\r\nab",
        )
        .into(),
    );
}

#[test]
fn each_http2_message_finishes_once_and_is_freed() {
    let head = frame(
        HEADERS,
        END_HEADERS,
        1,
        &block("POST", "/", &[("expect", "100-continue")]),
    );
    try_all(
        [
            PREFACE,
            &frame(SETTINGS, 0, 0, &[]),
            &head,
            &frame(DATA, END_STREAM, 1, b"ab"),
        ]
        .concat(),
    );
}
