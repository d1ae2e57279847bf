//! Getting a connection for an attempt: from the pool, or a new one.

use std::{cmp::Reverse, future::poll_fn, sync::atomic::Ordering, time::Duration};

use glib::subclass::prelude::*;

use super::{Exchange, Purpose, attempt::Outcome};
use crate::{
    MessageFlags,
    client::{
        message::is_in_connect_handler,
        pool::{Grant, Lease, Requirements},
        proto::{Http1, Link, Origin, PooledConnection},
    },
    runtime,
};

/// A connection that was in use more recently than this is not probed. If it is dead, the request is repeated.
const PROBE_AFTER_IDLE: Duration = Duration::from_millis(20);

/// How long a message waits to see whether another's connection can be shared.
/// That one's main loop may not be running.
const COALESCING_WAIT: Duration = Duration::from_secs(5);

/// What a message's earlier attempts have shown about the way to its server.
#[derive(Default)]
pub(super) struct Route {
    /// The connection that the next attempt must use.
    pub(super) held: Option<PooledConnection>,
    /// Where the last attempt went.
    origin: Option<Origin>,
    /// The last attempt's connection was not opened for it.
    pub(super) is_reused: bool,
    pub(super) avoids_idle: bool,
    pub(super) was_misdirected: bool,
    pub(super) needs_http1: bool,
}

pub(crate) enum Tunnel {
    Open(Box<Http1>),
    Refused,
}

impl Exchange {
    /// `None` if a proxy refused the tunnel.
    pub(super) async fn connect(
        &self,
        route: &mut Route,
    ) -> Result<Option<PooledConnection>, glib::Error> {
        let origin = Origin::of(&self.message.uri()).ok_or_else(|| {
            glib::Error::new(gio::IOErrorEnum::NotSupported, "The message has no URI")
        })?;
        // A handler of `restarted` may have changed the URI, and the server may have closed meanwhile.
        let kept = route
            .held
            .take()
            .filter(|_| route.origin.as_ref().is_none_or(|last| *last == origin));
        if let Some(mut held) = kept
            && !held.is_dead(route.origin.is_some())
        {
            route.is_reused = route.origin.replace(origin).is_some();
            return Ok(Some(held));
        }
        let origin = &*route.origin.insert(origin);
        route.is_reused = false;
        if self.purpose == Purpose::Tunnel {
            return Box::pin(crate::client::connect::open_socket(self, origin))
                .await
                .map(Some);
        }

        let may_be_http2 = origin.secure
            && !route.needs_http1
            && !self.message.force_http1()
            && std::env::var_os("SOUP_FORCE_HTTP1").is_none()
            && self.purpose != Purpose::Upgrade
            && !self
                .features()
                .any(|hooks| hooks.requires_http1(&self.message));
        let takes_old = !route.was_misdirected
            && !self.message.flags().contains(MessageFlags::NEW_CONNECTION)
            && self.purpose != Purpose::Upgrade;
        // A request that cannot be repeated is not risked on an idle HTTP/1 connection.
        let is_idempotent = self.purpose == Purpose::Preconnect || self.is_idempotent();
        let needs = Requirements {
            takes_idle: takes_old && is_idempotent && !route.avoids_idle,
            takes_shared: takes_old && may_be_http2,
            awaits_others: takes_old
                && !is_in_connect_handler()
                && (may_be_http2 || !origin.secure)
                && self.purpose != Purpose::Preconnect,
            opens_for_others: may_be_http2 || self.purpose == Purpose::Preconnect,
            blocks: self.message.is_blocking(),
        };
        let can_repeat = is_idempotent && self.message.can_replay_body();
        loop {
            let (lease, grant) = self.wait_for_connection(origin, needs).await;
            let (link, since) = match grant {
                Grant::Open => {
                    return Box::pin(crate::client::connect::open(
                        self,
                        origin,
                        lease,
                        may_be_http2,
                    ))
                    .await;
                }
                Grant::Idle(connection, since) => (Link::Http1(connection), since),
                Grant::Stream(connection, since) => (Link::Http2(connection), since),
            };
            let mut held = PooledConnection {
                link,
                lease: Some(lease),
            };
            if !held.is_dead(!can_repeat || since.elapsed() > PROBE_AFTER_IDLE) {
                route.is_reused = true;
                return Ok(Some(held));
            }
        }
    }

    async fn wait_for_connection(&self, origin: &Origin, needs: Requirements) -> (Lease, Grant) {
        let shared = self.session.imp();
        let order = (Reverse(self.message.priority()), self.serial);
        let mut request = shared.pool.request(origin, order, needs);
        self.message.set_place(request.place());
        // Messages that were queued together join the line before any is served, so that priorities count.
        if !needs.blocks && shared.unstarted.load(Ordering::Relaxed) > 0 {
            runtime::yield_now().await;
        }
        let io_timeout = needs.awaits_others.then_some(COALESCING_WAIT);
        if let Some(granted) = runtime::timeout(io_timeout, poll_fn(|cx| request.poll(cx))).await {
            return granted;
        }
        request.stop_coalescing();
        poll_fn(|cx| request.poll(cx)).await
    }

    /// Asks the proxy at the other end of `connection` for a tunnel to the message's server.
    pub(crate) async fn tunnel(&self, connection: Box<Http1>) -> Result<Tunnel, glib::Error> {
        let request = self.message.tunnel_request()?;
        let cancellable = self.cancellable.as_ref();
        let mut exchange = Self::queue(
            &self.session,
            &request,
            cancellable,
            Purpose::Tunnel,
            self.message.is_blocking(),
        )?;
        exchange.start();
        let held = Some(PooledConnection {
            link: Link::Http1(connection),
            lease: None,
        });
        match exchange
            .respond(Route {
                held,
                ..Route::default()
            })
            .await?
        {
            Outcome::Switched(connection) => Ok(Tunnel::Open(connection)),
            Outcome::Body(_) | Outcome::Refused => {
                self.message.set_status(request.status(), None);
                Ok(Tunnel::Refused)
            }
        }
    }
}
