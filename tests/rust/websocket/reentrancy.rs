//! Every action, from every signal, on both ends.

use std::{
    cell::{Cell, RefCell},
    os::unix::net::UnixStream,
    rc::Rc,
};

use super::fixture::*;

const SIGNALS: [&str; 7] = [
    "message",
    "pong",
    "drained",
    "closing",
    "error",
    "closed",
    "notify::state",
];

#[derive(Clone, Copy, Debug)]
enum Action {
    Send,
    Close,
    CloseBadly,
    Pause,
    CloseStream,
    Disconnect,
    DropLastReference,
    SpinLoop,
    CloseAndSpinLoop,
}

/// Takes a connection through all its signals, with `action` in the handler of one.
async fn exercise(role: WebsocketConnectionType, signal: &'static str, action: Action) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    let peer = open(
        theirs,
        if role == Server { Client } else { Server },
        deflate(),
    );
    let socket = open(ours, role, deflate());
    let (log, peer_log, weak) = (Log::of(&socket), Log::of(&peer), socket.downgrade());
    let owner = Rc::new(RefCell::new(Some(socket.clone())));
    let (handler, acted) = (Rc::new(Cell::new(None)), Rc::new(Cell::new(false)));
    let act = {
        let (owner, handler, acted) = (owner.clone(), handler.clone(), acted.clone());
        move |values: &[glib::Value]| {
            let socket: &WebsocketConnection = values[0].get().unwrap();
            match action {
                _ if acted.replace(true) => {}
                Action::Send => drop(socket.send_text("more")),
                Action::Close => socket.close(Code::Normal, ""),
                Action::CloseBadly => socket.close(1u16, ""),
                Action::Pause => socket.pause_reading(),
                Action::CloseStream => {
                    drop(socket.io_stream().unwrap().close(gio::Cancellable::NONE))
                }
                Action::Disconnect => socket.disconnect(handler.take().unwrap()),
                Action::DropLastReference => drop(owner.take()),
                Action::SpinLoop => settle(),
                Action::CloseAndSpinLoop => {
                    socket.close(Code::Normal, "");
                    settle();
                }
            }
            None
        }
    };
    handler.set(Some(socket.connect_local(signal, false, act)));
    socket.connect_message(|socket, kind, data| drop(socket.send_message(kind, data)));
    socket.set_max_total_message_size(10);
    drop(socket);

    let pong: &[u8] = if role == Server {
        b"\x8a\x80\0\0\0\0"
    } else {
        b"\x8a\x00"
    };
    let wire = peer.io_stream().unwrap().output_stream();
    wire.write_all(pong, gio::Cancellable::NONE).unwrap();
    peer.send_text("one").unwrap();
    peer.send_text("two").unwrap();
    settle();
    match signal {
        "error" => drop(peer.send_text("more than ten bytes")),
        _ => peer.close(Code::Normal, ""),
    }
    settle();
    assert!(acted.get());
    if let Some(socket) = weak.upgrade() {
        socket.resume_reading();
        socket.close(Code::Normal, "");
    }

    let count = |events: Vec<String>, name| events.iter().filter(|event| *event == name).count();
    assert_eq!(count(peer_log.all().await, "closed"), 1);
    if owner.borrow().is_some() {
        assert_eq!(log.all().await.last().unwrap(), "closed");
    }
    drop(owner.take());
    settle();
    assert!(count(log.events(), "closed") <= 1 && count(log.events(), "closing") <= 1);
    assert!(weak.upgrade().is_none());
}

#[test]
fn no_action_in_any_handler_breaks_the_connection() {
    use Action::*;
    for action in [
        Send,
        Close,
        CloseBadly,
        Pause,
        CloseStream,
        Disconnect,
        DropLastReference,
        SpinLoop,
        CloseAndSpinLoop,
    ] {
        for (role, signal) in SIGNALS
            .into_iter()
            .flat_map(|signal| [(Client, signal), (Server, signal)])
        {
            println!("{action:?} in {signal} of a {role:?}");
            run(async move || exercise(role, signal, action).await);
        }
    }
}

#[test]
fn a_handler_that_spins_a_loop_gets_its_sends_out_and_keeps_the_order() {
    run(async || {
        let [client, server] = pair(Vec::new);
        let (answers, order) = (Log::of(&client), Rc::new(RefCell::new(Vec::new())));
        let seen = order.clone();
        server.connect_message(move |server, kind, data| {
            let count = answers.events().len();
            server.send_message(kind, data).unwrap();
            wait(answers.first(count + 1));
            seen.borrow_mut().push(data[0]);
        });
        (1..=3).for_each(|number| client.send_binary(&[number]).unwrap());
        until(|| order.borrow().len() == 3).await;
        assert_eq!(order.take(), [1, 2, 3]);
    });
}

#[test]
fn a_send_from_within_a_handlers_loop_gets_out() {
    for from_thread in [false, true] {
        run(async move || {
            let [client, server] = pair(Vec::new);
            let (answers, done) = (Log::of(&client), Rc::new(Cell::new(false)));
            let returned = done.clone();
            server.connect_message(move |server, _, _| {
                let server = server.clone();
                let send = move || server.send_text("late").unwrap();
                wait(async {
                    settle();
                    match from_thread {
                        true => in_thread(send).await,
                        false => send(),
                    }
                    assert_eq!(answers.first(1).await, ["text late"]);
                });
                returned.set(true);
            });
            client.send_text("go").unwrap();
            until(|| done.get()).await;
        });
    }
}

#[test]
fn handlers_loops_may_nest_across_connections() {
    run(async || {
        let ([outer_client, outer], [inner_client, inner]) = (pair(Vec::new), pair(Vec::new));
        let answers = [Log::of(&outer_client), Log::of(&inner_client)];
        let done = Rc::new(Cell::new(false));
        let (inner_done, to_outer) = (Rc::new(Cell::new(false)), outer.clone());
        let returned = inner_done.clone();
        inner.connect_message(move |inner, _, _| {
            to_outer.send_text("outer").unwrap();
            inner.send_text("inner").unwrap();
            assert_eq!(wait(answers[0].first(1)), ["text outer"]);
            assert_eq!(wait(answers[1].first(1)), ["text inner"]);
            returned.set(true);
        });
        let returned = done.clone();
        outer.connect_message(move |_, _, _| {
            inner_client.send_text("go").unwrap();
            wait(until(|| inner_done.get()));
            returned.set(true);
        });
        outer_client.send_text("go").unwrap();
        until(|| done.get()).await;
    });
}
