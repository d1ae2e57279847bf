//! The loop of attempts: sending a message again until its response is final.

use std::{future::poll_fn, sync::Arc, time::Duration};

use parking_lot::Mutex;

use super::{
    Exchange, Purpose,
    checkout::{Constraints, PooledConnection},
    redirect::Redirect,
};
use crate::{
    Method, SessionError, Status,
    client::{
        connect::{Lease, Requester, bad_certificate},
        feature::{Body, BodyUse, HeadAction},
        message::Measure,
        message::signals,
        proto::{Failure, IncomingResponse, RawConnection, ReleaseGuard, unexpected_eof},
    },
    http::Name,
    limits, runtime, uri,
};

/// How a message ended.
pub(super) enum Outcome {
    Body(FinalResponse),
    /// The connection now carries something else: a tunnel, or another protocol.
    Switched(Box<RawConnection>),
    /// A proxy refused the tunnel. Its status is on the message, and nothing else of its answer.
    TunnelRefused,
}

pub(super) struct FinalResponse {
    pub(super) body: Body,
    /// What reading it will give, if that is known.
    pub(super) length: Option<u64>,
    pub(super) is_cached: bool,
}

/// Where a response comes from.
enum ResponseSource {
    Network(Box<dyn IncomingResponse>, Option<Lease>),
    Cache(Body),
}

/// Where a discarded body leaves its connection, for the next attempt.
type ConnectionSlot = Arc<Mutex<Option<PooledConnection>>>;

fn switched(response: Box<dyn IncomingResponse>) -> Result<Outcome, glib::Error> {
    let raw = response.into_raw().ok_or_else(unexpected_eof)?;
    Ok(Outcome::Switched(Box::new(raw)))
}

/// Why a message that has its response is sent again.
enum Restart {
    Feature,
    Redirect(Result<Redirect, glib::Error>),
    Misdirected,
    /// The program asked, and may have changed the URI.
    Requeued,
    /// A feature wants another try after this wait.
    Retry(Duration),
}

/// What the HTTP/2 failures of earlier attempts mean for the next one.
#[derive(Default)]
struct RetryState {
    interruptions: usize,
    /// Why the next attempt is over HTTP/1.1. If that fails too, this is the error.
    fallback_cause: Option<glib::Error>,
}

impl Exchange {
    /// `constraints` starts with a connection only for a tunnel's request.
    pub(super) async fn respond(
        &self,
        mut constraints: Constraints,
    ) -> Result<Outcome, glib::Error> {
        let message = &self.message;
        let (mut restarts, mut retries) = (0, RetryState::default());
        // Features limit these themselves, so they do not count as restarts.
        let mut delayed_retries = 0;
        let mut count_restart = || {
            restarts += 1;
            (restarts <= limits::RESTARTS).then_some(())
        };
        let too_many_restarts = || {
            let text = &tr!("Message was restarted too many times");
            glib::Error::new(SessionError::TooManyRestarts, text)
        };
        loop {
            self.features()
                .for_each(|hooks| hooks.before_attempt(message));
            self.check_cancelled()?;
            let fallback_cause = retries.fallback_cause.take();
            let source = match self.attempt(&mut constraints).await {
                Ok(Some(source)) => source,
                Ok(None) => return Ok(Outcome::TunnelRefused),
                Err(failure) => {
                    self.check_cancelled()?;
                    let action = self.plan_retry(failure, &mut constraints, &mut retries);
                    match action.map_err(|error| fallback_cause.unwrap_or(error)) {
                        Ok(Some(error)) => count_restart().ok_or(error)?,
                        Ok(None) => {}
                        Err(error) => {
                            let delay = self.retry_delay(Some(&error), delayed_retries);
                            runtime::sleep(delay.ok_or(error)?).await;
                            delayed_retries += 1;
                        }
                    }
                    self.restart(&constraints).await?;
                    continue;
                }
            };
            let source = match source {
                ResponseSource::Network(response, _lease) if self.is_upgraded() => {
                    return switched(response);
                }
                source => source,
            };

            signals::GOT_HEADERS.emit(message);
            self.check_cancelled()?;
            // The cache revalidates with a message of its own, which has had its retries.
            let retry = || match source {
                ResponseSource::Network(..) => {
                    self.retry_delay(None, delayed_retries).map(Restart::Retry)
                }
                ResponseSource::Cache(_) => None,
            };
            let Some(restart) = self.find_restart(&constraints).await?.or_else(retry) else {
                return self.accept(source).await;
            };
            if let (Restart::Misdirected, ResponseSource::Network(response, _)) =
                (&restart, &source)
            {
                response.retire_connection();
            }
            let pooled = self.discard(source).await?;
            match restart {
                Restart::Feature => {
                    count_restart().ok_or_else(too_many_restarts)?;
                    constraints.pinned = pooled;
                }
                Restart::Requeued => {
                    pooled.into_iter().for_each(PooledConnection::check_in);
                    count_restart().ok_or_else(too_many_restarts)?;
                    constraints = Constraints::default();
                }
                Restart::Retry(delay) => {
                    pooled.into_iter().for_each(PooledConnection::check_in);
                    runtime::sleep(delay).await;
                    delayed_retries += 1;
                }
                Restart::Misdirected => constraints.was_misdirected = true,
                Restart::Redirect(redirect) => {
                    pooled.into_iter().for_each(PooledConnection::check_in);
                    let redirect = redirect?;
                    count_restart().ok_or_else(|| {
                        glib::Error::new(SessionError::TooManyRedirects, &tr!("Too many redirects"))
                    })?;
                    redirect.apply(message);
                    constraints = Constraints::default();
                }
            }
            self.restart(&constraints).await?;
        }
    }

    /// Gets one response's head. `None` if a proxy refused the tunnel.
    async fn attempt(
        &self,
        constraints: &mut Constraints,
    ) -> Result<Option<ResponseSource>, Failure> {
        let message = &self.message;
        self.add_headers();
        if constraints.pinned.is_none()
            && self.purpose == Purpose::Response
            && let Some(body) = self.cached_response().await
        {
            message.stamp(Measure::RequestStart);
            signals::STARTING.emit(message);
            message.stamp(Measure::ResponseStart);
            self.check_cancelled()?;
            return Ok(Some(ResponseSource::Cache(body)));
        }
        let Some(pooled) = self.checkout(constraints).await? else {
            return Ok(None);
        };
        message.set_connection(Some(pooled.connection.info().clone()));
        // Another message may have accepted the certificate of a connection in the pool.
        if !message.tls_peer_certificate_errors().is_empty() && self.requires_valid_certificate() {
            return Err(bad_certificate().into());
        }
        message.stamp(Measure::RequestStart);
        self.starting();
        self.check_cancelled()?;
        let PooledConnection { connection, lease } = pooled;
        let response = connection.send(self).await?;
        #[cfg(feature = "http3")]
        self.learn_alternative();
        Ok(Some(ResponseSource::Network(response, lease)))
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

    async fn cached_response(&self) -> Option<Body> {
        for hooks in self.features() {
            if let Some(lookup) = hooks.cached_response(&self.session, &self.message)
                && let Some(body) = lookup.await
            {
                return Some(body);
            }
        }
        None
    }

    /// Fails unless the request can safely be sent again. If that counts
    /// against the limit, it returns the error with which to give up.
    fn plan_retry(
        &self,
        failure: Failure,
        constraints: &mut Constraints,
        retries: &mut RetryState,
    ) -> Result<Option<glib::Error>, glib::Error> {
        match failure {
            Failure::Unresponsive(error) => Ok(Some(error)),
            Failure::Interrupted(error)
                if self.message.can_repeat() && retries.interruptions == 0 =>
            {
                retries.interruptions += 1;
                Ok(Some(error))
            }
            // Over HTTP/1.1, a request that keeps ending its connection fails no other request.
            Failure::Interrupted(error) | Failure::NotHttp2(error) if self.message.can_repeat() => {
                (constraints.needs_http1, retries.fallback_cause) = (true, Some(error.clone()));
                Ok(Some(error))
            }
            Failure::Stale(error) if constraints.is_reused && self.message.can_repeat() => {
                constraints.avoids_idle = true;
                Ok(Some(error))
            }
            // A connection that served no stream counts against the limit, so the retries end.
            Failure::Refused {
                error,
                served_others,
            } => Ok((!served_others).then_some(error)),
            Failure::Http1Required => {
                constraints.needs_http1 = true;
                Ok(None)
            }
            // A peer that refuses without answering may reset or close. Both give the same error.
            Failure::Stale(error) if error.matches(gio::IOErrorEnum::PartialInput) => {
                let text = match self.purpose {
                    Purpose::Tunnel => tr!("The proxy closed the connection without an answer"),
                    _ if !constraints.is_reused && self.message.server_requested_certificate() => {
                        tr!(
                            "The server closed the connection after asking for a client certificate"
                        )
                    }
                    _ => return Err(error),
                };
                // GLib's other name for this is G_IO_ERROR_CONNECTION_CLOSED.
                Err(glib::Error::new(gio::IOErrorEnum::BrokenPipe, &text))
            }
            Failure::Stale(error)
            | Failure::Final(error)
            | Failure::Interrupted(error)
            | Failure::NotHttp2(error) => Err(error),
        }
    }

    async fn restart(&self, constraints: &Constraints) -> Result<(), glib::Error> {
        runtime::timeout(
            self.settings.connect.timeout(),
            self.message.wait_for_body_stream(),
        )
        .await;
        self.features()
            .for_each(|hooks| hooks.restarted(&self.message));
        signals::RESTARTED.emit(&self.message);
        self.check_cancelled()?;
        self.reset_message(constraints.pinned.is_some() || self.purpose == Purpose::Tunnel);
        Ok(())
    }

    fn is_upgraded(&self) -> bool {
        self.purpose == Purpose::Upgrade && self.message.status() == Status::SWITCHING_PROTOCOLS
    }

    async fn find_restart(
        &self,
        constraints: &Constraints,
    ) -> Result<Option<Restart>, glib::Error> {
        let mut restart = None;
        for hooks in self.features_after_handlers() {
            let mut action = hooks.got_headers(&self.message);
            loop {
                self.check_cancelled()?;
                match action {
                    HeadAction::Proceed => {}
                    HeadAction::Restart => restart = Some(Restart::Feature),
                    HeadAction::Fail(error) => return Err(error),
                    HeadAction::Defer(later) => {
                        action = later.await;
                        continue;
                    }
                }
                break;
            }
        }
        let is_misdirected = self.message.status() == Status::MISDIRECTED_REQUEST
            && !constraints.was_misdirected
            && !self.message.is_body_consumed();
        let is_requeued = self.message.take_requeue() && self.purpose != Purpose::Tunnel;
        Ok((is_requeued.then_some(Restart::Requeued))
            .or(restart)
            .or(is_misdirected.then_some(Restart::Misdirected))
            .or_else(|| Redirect::of(&self.message).map(Restart::Redirect)))
    }

    /// Puts the features' stages around the body.
    fn wrap_body(&self, source: ResponseSource, slot: Option<ConnectionSlot>) -> FinalResponse {
        let is_cached = matches!(source, ResponseSource::Cache(_));
        let usage = BodyUse {
            discarded: slot.is_some(),
        };
        let (mut length, mut body) = match source {
            ResponseSource::Network(response, lease) => {
                let guard: ReleaseGuard = Box::new(move |connection| {
                    let pooled = PooledConnection { connection, lease };
                    match slot {
                        Some(slot) => *slot.lock() = Some(pooled),
                        None => pooled.check_in(),
                    }
                });
                (response.length(), response.into_body(guard))
            }
            ResponseSource::Cache(body) => (None, body),
        };

        for hooks in self
            .features()
            .filter(|hooks| hooks.wraps_body(&self.message, usage))
        {
            body = hooks.wrap_body(&self.message, body, usage);
            length = length.filter(|&length| length == 0);
        }
        FinalResponse {
            body,
            length,
            is_cached,
        }
    }

    async fn accept(&self, source: ResponseSource) -> Result<Outcome, glib::Error> {
        let is_tunnel = self.purpose == Purpose::Tunnel && self.message.method() == Method::CONNECT;
        let mut response = match source {
            ResponseSource::Network(response, _lease)
                if is_tunnel && self.message.status().is_successful() =>
            {
                self.got_body();
                return switched(response);
            }
            source => self.wrap_body(source, None),
        };
        poll_fn(|cx| response.body.poll_ready(cx)).await?;
        self.check_cancelled()?;
        response.body = self.limit_body(response.body, response.length)?;
        Ok(Outcome::Body(response))
    }

    /// Drains the body of a response that restarts the message, and returns its connection if that can be used again.
    async fn discard(
        &self,
        source: ResponseSource,
    ) -> Result<Option<PooledConnection>, glib::Error> {
        let slot = ConnectionSlot::default();
        let mut body = self.wrap_body(source, Some(slot.clone())).body;
        let mut buffer = vec![0; 8192];
        let mut total = 0;
        while total <= limits::DISCARDED_BODY_SIZE {
            match poll_fn(|cx| body.poll_read(cx, &mut buffer)).await {
                Ok(0) => {
                    self.got_body();
                    break;
                }
                Ok(count) => total += count,
                // Only the head matters, so an error in the body is ignored.
                Err(_) => break,
            }
        }
        self.check_cancelled()?;
        Ok(slot.lock().take())
    }
}
