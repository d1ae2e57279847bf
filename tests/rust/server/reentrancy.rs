//! Every drastic call, from every signal and callback of the server.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    time::Duration,
};

use bisque::{Server, ServerMessage, prelude::*};

use super::{frames::*, reply, request};
use crate::harness::{in_thread, listen, run, until, wait};

const SERVER_SIGNALS: [&str; 3] = ["request-started", "request-read", "request-finished"];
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

async fn try_out(upload: &[u8], point: &'static str, action: Action) {
    let server = Server::builder().http2_enabled(true).build();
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

    peer.send(upload);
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
    in_thread(move || peer.reset()).await;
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
    run(async move || {
        for point in SERVER_SIGNALS
            .into_iter()
            .chain(HANDLERS)
            .chain(MESSAGE_SIGNALS)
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
                try_out(&upload, point, action).await;
            }
        }
    });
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
