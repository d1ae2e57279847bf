//! The loop of attempts: sending a message again until its response is final.

use std::future::poll_fn;

use super::{Exchange, Purpose, connect::Route, redirect::Redirect};
use crate::{
    MessageFlags, Method, SessionError, Status,
    client::{
        feature::{Body, BodyUse, Verdict},
        message::signals,
        metrics::Measure,
        proto::{Arrival, Failure, Held, Http1, Keeper, bad_certificate},
    },
    http::Name,
    limits, runtime, uri,
};

/// How a message ended.
pub(super) enum Outcome {
    Body(Final),
    /// The connection now carries something else: a tunnel, or another protocol.
    Switched(Box<Http1>),
    /// A proxy refused the tunnel. Its status is on the message, and nothing else of its answer.
    Refused,
}

pub(super) struct Final {
    pub(super) body: Body,
    /// What reading it will give, if that is known.
    pub(super) length: Option<u64>,
    pub(super) is_answered: bool,
    pub(super) file: Option<gio::InputStream>,
}

/// Where a response comes from.
enum Source {
    Network(Arrival),
    Answer(Body),
}

/// Why a message that has its response is sent again.
enum Restart {
    Feature,
    Redirect(Result<Redirect, glib::Error>),
    Misdirected,
    /// The program asked, and may have changed the URI.
    Requeued,
}

/// What HTTP/2 has done to a message's earlier attempts.
#[derive(Default)]
struct Setbacks {
    interruptions: usize,
    /// Why the next attempt is over HTTP/1.1. If that fails too, this is the error.
    fallback_cause: Option<glib::Error>,
}

impl Exchange {
    /// `route` starts with a connection only for a tunnel's request.
    pub(super) async fn respond(&self, mut route: Route) -> Result<Outcome, glib::Error> {
        let message = &self.message;
        let (mut restarts, mut setbacks) = (0, Setbacks::default());
        let mut count_restart = |error: &dyn Fn() -> glib::Error| {
            restarts += 1;
            if restarts > limits::RESTARTS {
                Err(error())
            } else {
                Ok(())
            }
        };
        let too_many_restarts = || {
            let text = "Message was restarted too many times";
            glib::Error::new(SessionError::TooManyRestarts, text)
        };
        loop {
            self.features().for_each(|hooks| hooks.route(message));
            self.check()?;
            let fallback_cause = setbacks.fallback_cause.take();
            let source = match self.attempt(&mut route).await {
                Ok(Some(source)) => source,
                Ok(None) => return Ok(Outcome::Refused),
                Err(failure) => {
                    self.check()?;
                    let verdict = self.judge(failure, &mut route, &mut setbacks);
                    if let Some(error) = verdict.map_err(|error| fallback_cause.unwrap_or(error))? {
                        count_restart(&|| error.clone())?;
                    }
                    self.restart(&route).await?;
                    continue;
                }
            };
            let source = match source {
                Source::Network(arrival) if self.is_upgraded() => {
                    return Ok(Outcome::Switched(arrival.into_connection()?));
                }
                source => source,
            };

            signals::GOT_HEADERS.emit(message);
            self.check()?;
            let Some(restart) = self.find_restart(&route).await? else {
                return self.accept(source).await;
            };
            if let (Restart::Misdirected, Source::Network(arrival)) = (&restart, &source) {
                arrival.retire_connection();
            }
            let held = self.discard(source).await?;
            match restart {
                Restart::Feature => {
                    count_restart(&too_many_restarts)?;
                    route.held = held;
                }
                Restart::Requeued => {
                    held.into_iter().for_each(Held::give_back);
                    count_restart(&too_many_restarts)?;
                    route = Route::default();
                }
                Restart::Misdirected => route.was_misdirected = true,
                Restart::Redirect(redirect) => {
                    held.into_iter().for_each(Held::give_back);
                    let redirect = redirect?;
                    count_restart(&|| {
                        glib::Error::new(SessionError::TooManyRedirects, "Too many redirects")
                    })?;
                    redirect.apply(message);
                    route = Route::default();
                }
            }
            self.restart(&route).await?;
        }
    }

    /// Gets one response's head. `None` if a proxy refused the tunnel.
    async fn attempt(&self, route: &mut Route) -> Result<Option<Source>, Failure> {
        let message = &self.message;
        self.add_headers();
        if route.held.is_none()
            && self.purpose == Purpose::Response
            && let Some(body) = self.answer().await
        {
            message.stamp(Measure::RequestStart);
            signals::STARTING.emit(message);
            message.stamp(Measure::ResponseStart);
            self.check()?;
            return Ok(Some(Source::Answer(body)));
        }
        let Some(held) = self.connect(route).await? else {
            return Ok(None);
        };
        message.set_peer(Some(held.peer().clone()));
        // Another message may have accepted the certificate of a connection in the pool.
        if !message.tls_peer_certificate_errors().is_empty() && self.requires_valid_certificate() {
            return Err(bad_certificate().into());
        }
        message.stamp(Measure::RequestStart);
        self.starting();
        self.check()?;
        held.send(self)
            .await
            .map(|arrival| Some(Source::Network(arrival)))
    }

    fn add_headers(&self) {
        {
            let mut fields = self.message.request_headers().lock();
            if let Some(user_agent) = &self.settings.user_agent {
                fields.replace(Name::UserAgent, user_agent.as_str());
            }
            if let Some(languages) = self
                .settings
                .accept_language
                .as_deref()
                .filter(|_| !fields.has(Name::AcceptLanguage))
            {
                fields.append(Name::AcceptLanguage, languages);
            }
            // For HTTP/1.0 servers and proxies.
            if !fields.has(Name::Connection) {
                fields.append(Name::Connection, "Keep-Alive");
            }
        }
        self.message.add_host(uri::authority(&self.message.uri()));
    }

    async fn answer(&self) -> Option<Body> {
        for hooks in self.features() {
            if let Some(answer) = hooks.answer(&self.session, &self.message)
                && let Some(body) = answer.await
            {
                return Some(body);
            }
        }
        None
    }

    pub(super) fn is_idempotent(&self) -> bool {
        self.message.flags().contains(MessageFlags::IDEMPOTENT)
            || self.message.method().is_idempotent()
    }

    /// Whether the request may go out again, though the server may have acted on it.
    pub(crate) fn can_repeat(&self) -> bool {
        self.is_idempotent() && !self.message.is_body_spent()
    }

    /// Fails unless the request can safely be sent again. If that counts
    /// against the limit, it returns the error with which to give up.
    fn judge(
        &self,
        failure: Failure,
        route: &mut Route,
        setbacks: &mut Setbacks,
    ) -> Result<Option<glib::Error>, glib::Error> {
        match failure {
            Failure::Silent(error) => Ok(Some(error)),
            Failure::Interrupted(error) if self.can_repeat() && setbacks.interruptions == 0 => {
                setbacks.interruptions += 1;
                Ok(Some(error))
            }
            // Over HTTP/1.1, a request that keeps ending connections takes no other with it.
            Failure::Interrupted(error) | Failure::NotHttp2(error) if self.can_repeat() => {
                (route.needs_http1, setbacks.fallback_cause) = (true, Some(error.clone()));
                Ok(Some(error))
            }
            Failure::Stale(error) if route.is_reused && self.can_repeat() => {
                route.distrusts_idle = true;
                Ok(Some(error))
            }
            // The first stream of each connection counts, so a server that serves nobody ends them all.
            Failure::Refused {
                error,
                served_others,
            } => Ok((!served_others).then_some(error)),
            Failure::Http1Required => {
                route.needs_http1 = true;
                Ok(None)
            }
            // A refusal without a word may arrive as a reset or as a plain close. It is one error.
            Failure::Stale(error) if error.matches(gio::IOErrorEnum::PartialInput) => {
                let text = match self.purpose {
                    Purpose::Tunnel => "The proxy closed the connection without an answer",
                    _ if !route.is_reused && self.message.peer_checks_client() => {
                        "The server closed the connection after asking for a client certificate"
                    }
                    _ => return Err(error),
                };
                // GLib's other name for this is G_IO_ERROR_CONNECTION_CLOSED.
                Err(glib::Error::new(gio::IOErrorEnum::BrokenPipe, text))
            }
            Failure::Stale(error)
            | Failure::Final(error)
            | Failure::Interrupted(error)
            | Failure::NotHttp2(error) => Err(error),
        }
    }

    async fn restart(&self, route: &Route) -> Result<(), glib::Error> {
        runtime::timeout(self.settings.timeout(), self.message.body_at_rest()).await;
        self.features()
            .for_each(|hooks| hooks.restarted(&self.message));
        signals::RESTARTED.emit(&self.message);
        self.check()?;
        self.forget_last_attempt(route.held.is_some() || self.purpose == Purpose::Tunnel);
        Ok(())
    }

    fn is_upgraded(&self) -> bool {
        self.purpose == Purpose::Upgrade && self.message.status() == Status::SWITCHING_PROTOCOLS
    }

    async fn find_restart(&self, route: &Route) -> Result<Option<Restart>, glib::Error> {
        let mut restart = None;
        for hooks in self.features_after_handlers() {
            let mut verdict = hooks.got_headers(&self.message);
            loop {
                self.check()?;
                match verdict {
                    Verdict::Proceed => {}
                    Verdict::Restart => restart = Some(Restart::Feature),
                    Verdict::Fail(error) => return Err(error),
                    Verdict::Later(later) => {
                        verdict = later.await;
                        continue;
                    }
                }
                break;
            }
        }
        let is_misdirected = self.message.status() == Status::MISDIRECTED_REQUEST
            && !route.was_misdirected
            && !self.message.is_body_spent();
        let is_requeued = self.message.take_requeue() && self.purpose != Purpose::Tunnel;
        Ok((is_requeued.then_some(Restart::Requeued))
            .or(restart)
            .or(is_misdirected.then_some(Restart::Misdirected))
            .or_else(|| Redirect::of(&self.message).map(Restart::Redirect)))
    }

    /// Puts the features' stages around the body.
    fn stage(&self, source: Source, keeper: Option<Keeper>) -> Final {
        let usage = BodyUse {
            answered: matches!(source, Source::Answer(_)),
            discarded: keeper.is_some(),
        };
        let (mut length, mut body) = match source {
            Source::Network(arrival) => (arrival.length(), arrival.into_body(keeper)),
            Source::Answer(body) => (None, body),
        };
        let file = body.file();
        for hooks in self
            .features()
            .filter(|hooks| hooks.wraps_body(&self.message, usage))
        {
            body = hooks.wrap_body(&self.message, body, usage);
            length = length.filter(|&length| length == 0);
        }
        Final {
            body,
            length,
            is_answered: usage.answered,
            file,
        }
    }

    async fn accept(&self, source: Source) -> Result<Outcome, glib::Error> {
        let is_tunnel = self.purpose == Purpose::Tunnel && self.message.method() == Method::CONNECT;
        let mut response = match source {
            Source::Network(arrival) if is_tunnel && self.message.status().is_successful() => {
                self.got_body();
                return Ok(Outcome::Switched(arrival.into_connection()?));
            }
            source => self.stage(source, None),
        };
        poll_fn(|cx| response.body.poll_ready(cx)).await?;
        self.check()?;
        Ok(Outcome::Body(response))
    }

    /// Reads a body that nobody wants, and returns its connection if that can be used again.
    async fn discard(&self, source: Source) -> Result<Option<Held>, glib::Error> {
        let keeper = Keeper::default();
        let mut body = self.stage(source, Some(keeper.clone())).body;
        let mut buffer = vec![0; 8192];
        let mut total = 0;
        while total <= limits::DISCARDED_BODY_SIZE {
            match poll_fn(|cx| body.poll_read(cx, &mut buffer)).await {
                Ok(0) => {
                    self.got_body();
                    break;
                }
                Ok(count) => total += count,
                // The head has said all that matters.
                Err(_) => break,
            }
        }
        self.check()?;
        Ok(keeper.lock().take())
    }
}
