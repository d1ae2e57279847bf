//! Pings that the program sends, and a connection as a `Stream` and a `Sink`.

use std::{cell::RefCell, future::poll_fn, pin::Pin, rc::Rc};

use bisque::{WebsocketMessage, WebsocketStream};
use futures_sink::Sink;
use futures_util::{FutureExt, StreamExt, TryStreamExt, future::join};

use super::fixture::*;

fn binary(size: usize) -> WebsocketMessage {
    WebsocketMessage::Binary(glib::Bytes::from_owned(vec![7; size]))
}

async fn feed(socket: &mut WebsocketStream, message: WebsocketMessage) -> Result<(), glib::Error> {
    poll_fn(|cx| Pin::new(&mut *socket).poll_ready(cx)).await?;
    Pin::new(socket).start_send(message)
}

async fn send(socket: &mut WebsocketStream, message: WebsocketMessage) -> Result<(), glib::Error> {
    feed(socket, message).await?;
    poll_fn(|cx| Pin::new(&mut *socket).poll_flush(cx)).await
}

async fn close(socket: &mut WebsocketStream) -> Result<(), glib::Error> {
    poll_fn(|cx| Pin::new(&mut *socket).poll_close(cx)).await
}

#[test]
fn a_ping_is_answered_with_its_payload() {
    run(async || {
        for extensions in [Vec::new, deflate] {
            let [client, _server] = pair(extensions);
            let pongs = Rc::new(RefCell::new(Vec::new()));
            let heard = pongs.clone();
            client.connect_pong(move |_, payload| heard.borrow_mut().push(payload.to_vec()));
            client.ping(b"").unwrap();
            let error = client.ping(&[1; 126]).unwrap_err();
            assert!(error.matches(gio::IOErrorEnum::MessageTooLarge));
            client.ping(&[1; 125]).unwrap();
            until(|| pongs.borrow().len() == 2).await;
            assert_eq!(*pongs.borrow(), [vec![], vec![1; 125]]);
            client.close(Code::Normal, "");
            assert!(client.ping(b"").is_err());
        }
    });
}

#[test]
fn an_echo_returns_more_than_any_buffer_holds_and_both_ends_close_in_order() {
    run(async || {
        let [mut client, mut server] = pair(Vec::new).map(|it| WebsocketStream::new(&it));
        let talk = async {
            for message in [WebsocketMessage::Text("Grüße".into()), binary(4 << 20)] {
                send(&mut client, message.clone()).await.unwrap();
                assert_eq!(client.connection().buffered_amount(), 0);
                assert!(client.next().await == Some(Ok(message)));
            }
            close(&mut client).await.unwrap();
            assert_eq!(client.next().await, None);
        };
        let answer = async {
            while let Some(message) = server.try_next().await.unwrap() {
                send(&mut server, message).await.unwrap();
            }
            assert_eq!(server.connection().close_code(), Some(1000));
        };
        join(talk, answer).await;
    });
}

#[test]
fn a_stream_that_is_not_polled_holds_the_sender_up() {
    run(async || {
        let [mut client, server] = pair(Vec::new).map(|it| WebsocketStream::new(&it));
        let mut count = 0;
        while feed(&mut client, binary(16_384)).now_or_never().is_some() {
            count += 1;
            assert!(count < 200, "the sender is never held up");
            settle();
        }
        assert!(server.connection().is_reading_paused());
        let (closed, received) = join(close(&mut client), server.count()).await;
        assert_eq!((closed, received), (Ok(()), count));
    });
}

#[test]
fn messages_that_come_during_a_close_are_kept() {
    run(async || {
        let [client, server] = pair(Vec::new);
        let mut client = WebsocketStream::new(&client);
        (0..64).for_each(|_| server.send_binary(&[7; 16_384]).unwrap());
        until(|| client.connection().is_reading_paused()).await;
        close(&mut client).await.unwrap();
        assert_eq!(client.try_collect::<Vec<_>>().await.unwrap().len(), 64);
    });
}

#[test]
fn an_end_without_a_close_frame_is_an_error_after_the_messages() {
    run(async || {
        let (socket, raw) = Raw::facing(Server);
        let mut socket = WebsocketStream::new(&socket);
        raw.send(frame(0x81, "last")).await;
        drop(raw);
        let last = WebsocketMessage::Text("last".into());
        assert_eq!(socket.next().await, Some(Ok(last)));
        let error = socket.next().await.unwrap().unwrap_err();
        assert!(error.matches(Code::Abnormal), "{error}");
        assert_eq!(socket.next().await, None);
        assert!(send(&mut socket, binary(1)).await.is_err());
    });
}

#[test]
fn another_thread_may_poll_and_a_dropped_stream_ends_its_pause() {
    run(async || {
        let [client, server] = pair(Vec::new);
        echo(&server);
        let mut socket = WebsocketStream::new(&client);
        let talk = async move {
            send(&mut socket, binary(1)).await.unwrap();
            assert_eq!(socket.next().await, Some(Ok(binary(1))));
            send(&mut socket, binary(1 << 20)).await.unwrap();
            socket
        };
        let socket = in_thread(|| run(async || talk.await)).await;
        until(|| client.is_reading_paused()).await;
        drop(socket);
        assert!(!client.is_reading_paused());
    });
}
