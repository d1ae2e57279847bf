//! `Logger`.

use std::sync::mpsc;

use bisque::{Logger, LoggerLogLevel, Message, Session, glib::Bytes, prelude::*};

use super::{answered_with, response};
use crate::harness::*;

/// The lines that sending `message` logs, apart from those that differ in each run.
async fn log_of(logger: &Logger, message: &Message) -> Vec<String> {
    let (sender, lines) = mpsc::channel();
    logger.set_printer(move |_, _, direction, line| {
        sender.send(format!("{direction} {line}")).unwrap()
    });
    let session = Session::new();
    session.add_feature(logger);
    let _outcome = session.send_and_read_future(message).await;
    let varies = |line: &String| line.contains("Soup-") || line.starts_with("> Host");
    lines.try_iter().filter(|line| !varies(line)).collect()
}

#[test]
fn bodies_are_printed_in_lines_up_to_the_limit() {
    run(async || {
        let (message, _request) = answered_with("PUT", response(&[], b"a\n\n\0\xffbcd"));
        message.set_request_body_from_bytes(None, &Bytes::from_static(b"12\n4\0\n"));
        let logger = Logger::new(LoggerLogLevel::Body);
        logger.set_max_body_size(Some(6));
        let mut log = log_of(&logger, &message).await;
        log.retain(|line| !line.contains(": "));
        let request = ["> PUT /a?b HTTP/1.1", "> ", "> 12", "> 4", "  "];
        let response = [
            "< HTTP/1.1 200 OK",
            "< ",
            "< a",
            "< ",
            "< \u{fffd}\u{fffd}b",
            "< [...]",
            "  ",
        ];
        assert_eq!(log, [&request[..], &response].concat());
    });
}

#[test]
fn no_credential_is_printed() {
    run(async || {
        for (credentials, shown) in [
            ("Basic YWRhOnNlY3JldA==", "Basic [ada:****]"),
            ("basic a2V5Og==", "basic [****]"),
            ("Bearer secret", "Bearer [****]"),
            (
                r#"Digest username="ada", response="secret""#,
                "Digest [****]",
            ),
            ("secret", "****"),
        ] {
            let (message, _request) = answered_with(
                "GET",
                response(
                    &[
                        "Location: http://ada:se@cret@h/a@b",
                        r#"Authentication-Info: rspauth="secret""#,
                    ],
                    b"",
                ),
            );
            message
                .request_headers()
                .append("Authorization", credentials);
            message
                .request_headers()
                .append("proxy-authorization", credentials);
            let log = log_of(&Logger::new(LoggerLogLevel::Headers), &message).await;
            for line in [
                format!("> Authorization: {shown}"),
                format!("> proxy-authorization: {shown}"),
                "< Location: http://ada:****@h/a@b".into(),
                "< Authentication-Info: ****".into(),
            ] {
                assert!(log.contains(&line), "{line} in {log:#?}");
            }
        }
    });
}

#[test]
fn informational_and_broken_responses_are_printed_too() {
    run(async || {
        let wire =
            b"HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\ncut";
        let (message, _request) = answered_with("GET", wire.into());
        let log = log_of(&Logger::new(LoggerLogLevel::Minimal), &message).await;
        assert_eq!(
            log,
            [
                "> GET /a?b HTTP/1.1",
                "  ",
                "< HTTP/1.1 103 Early Hints",
                "  ",
                "< HTTP/1.1 200 OK",
                "  "
            ]
        );
    });
}

#[test]
fn a_filter_may_change_the_logger() {
    run(async || {
        let (message, _request) = answered_with("GET", response(&[], b""));
        let logger = Logger::new(LoggerLogLevel::Body);
        logger.set_request_filter(|logger, _| {
            logger.unset_request_filter();
            logger.set_level(LoggerLogLevel::Minimal);
            LoggerLogLevel::None
        });
        assert_eq!(log_of(&logger, &message).await, ["< HTTP/1.1 200 OK", "  "]);
    });
}
