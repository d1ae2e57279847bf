//! Getting a connection for an attempt: from the pool, or a new one.

use std::{
    cmp::Reverse,
    future::poll_fn,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use glib::subclass::prelude::*;

use super::{Exchange, Purpose, attempt::Outcome};
use crate::{
    MessageFlags, MessagePriority,
    client::{
        connect::{self, Lease, Pool, Requester},
        message::{QueueTicket, WaitQueue, is_in_connect_handler},
        pool::{Origin, Requirements, Reused},
        proto::{self, Connection, RawConnection},
    },
    runtime,
};

/// A connection that was in use more recently than this is not probed. If it is dead, the request is repeated.
const PROBE_AFTER_IDLE: Duration = Duration::from_millis(20);

/// How long a message waits to see whether another's connection can be shared.
/// The wait is bounded because the other message's main loop may not be running.
const COALESCING_WAIT: Duration = Duration::from_secs(5);

/// A connection, with a message's lease on it. A tunnel's request runs under the lease of another.
pub(super) struct PooledConnection {
    pub(super) connection: Box<dyn Connection>,
    pub(super) lease: Option<Lease>,
}

impl PooledConnection {
    /// Returns the connection to the pool, for the next message.
    pub(super) fn check_in(self) {
        if let Some(lease) = self.lease {
            lease.check_in(self.connection);
        }
    }
}

/// What a message's earlier attempts require of the next one's connection.
#[derive(Default)]
pub(super) struct Constraints {
    /// The connection that the next attempt must use.
    pub(super) pinned: Option<PooledConnection>,
    /// Where the last attempt went.
    origin: Option<Origin>,
    /// The last attempt's connection was not opened for it.
    pub(super) is_reused: bool,
    pub(super) avoids_idle: bool,
    pub(super) was_misdirected: bool,
    pub(super) needs_http1: bool,
}

impl Exchange {
    /// `None` if a proxy refused the tunnel.
    pub(super) async fn checkout(
        &self,
        constraints: &mut Constraints,
    ) -> Result<Option<PooledConnection>, glib::Error> {
        let origin = Origin::of(&self.message.uri()).ok_or_else(|| {
            glib::Error::new(gio::IOErrorEnum::NotSupported, "The message has no URI")
        })?;
        // A handler of `restarted` may have changed the URI, and the server may have closed meanwhile.
        if let Some(mut pinned) = constraints.pinned.take()
            && constraints
                .origin
                .as_ref()
                .is_none_or(|last| *last == origin)
            && !pinned.connection.is_dead(constraints.origin.is_some())
        {
            constraints.is_reused = constraints.origin.replace(origin).is_some();
            return Ok(Some(pinned));
        }
        let origin = &*constraints.origin.insert(origin);
        constraints.is_reused = false;
        if self.purpose == Purpose::Tunnel {
            let connection = Box::pin(connect::reconnect_to_proxy(self, origin)).await?;
            return Ok(Some(PooledConnection {
                connection,
                lease: None,
            }));
        }

        let (message, is_preconnect) = (&self.message, self.purpose == Purpose::Preconnect);
        let may_be_http2 = origin.secure
            && !constraints.needs_http1
            && !message.force_http1()
            && std::env::var_os("SOUP_FORCE_HTTP1").is_none()
            && self.purpose != Purpose::Upgrade
            && !self.features().any(|hooks| hooks.requires_http1(message));
        let may_reuse = !constraints.was_misdirected
            && !message.flags().contains(MessageFlags::NEW_CONNECTION)
            && self.purpose != Purpose::Upgrade;
        // A request that cannot be repeated is not risked on an idle HTTP/1 connection, by default.
        let is_idempotent = is_preconnect || message.is_idempotent();
        let needs = Requirements {
            takes_idle: may_reuse
                && (is_idempotent || self.settings.always_reuse_connections)
                && !constraints.avoids_idle,
            takes_shared: may_reuse && may_be_http2,
            coalesces: may_reuse
                && !is_in_connect_handler()
                && (may_be_http2 || !origin.secure)
                && !is_preconnect,
            opens_for_others: may_be_http2 || is_preconnect,
            blocks: message.is_blocking(),
        };
        let is_reused = &mut constraints.is_reused;
        #[cfg(feature = "http3")]
        if needs.takes_shared
            && let Some(handshake) = self.quic_handshake(origin).await
        {
            // Whichever is ready first gets the request, so blocked UDP delays nothing.
            let quic = async {
                handshake.established().await;
                None
            };
            let tcp = async {
                Some(
                    self.checkout_tcp(origin, needs, may_be_http2, is_reused)
                        .await,
                )
            };
            if let Some(outcome) = Box::pin(futures_lite::future::or(quic, tcp)).await {
                return outcome;
            }
            if let Some(pooled) = self.checkout_quic(origin, &handshake).await {
                return Ok(Some(pooled));
            }
            self.check_cancelled()?;
        }
        self.checkout_tcp(origin, needs, may_be_http2, is_reused)
            .await
    }

    async fn checkout_tcp(
        &self,
        origin: &Origin,
        needs: Requirements,
        may_be_http2: bool,
        is_reused: &mut bool,
    ) -> Result<Option<PooledConnection>, glib::Error> {
        let is_idempotent = self.purpose == Purpose::Preconnect || self.message.is_idempotent();
        let can_repeat = is_idempotent && self.message.can_replay_body();
        loop {
            let (lease, reused) = self.wait_for_connection(origin, needs).await;
            let Some((mut connection, last_used)) = reused else {
                return Box::pin(self.open(origin, lease, may_be_http2)).await;
            };
            if !connection.is_dead(!can_repeat || last_used.elapsed() > PROBE_AFTER_IDLE) {
                *is_reused = true;
                return Ok(Some(PooledConnection {
                    connection,
                    lease: Some(lease),
                }));
            }
        }
    }

    /// Waits in the pool's queue. This is the only place where a request waits for a connection.
    async fn wait_for_connection(
        &self,
        origin: &Origin,
        needs: Requirements,
    ) -> (Lease, Option<Reused<Box<dyn Connection>>>) {
        let session = self.session.imp();
        let order = (Reverse(self.message.priority() as u8), self.serial);
        let mut checkout = session.pool.checkout(origin, order, needs);
        self.message.set_queue_ticket(QueueTicket {
            queue: Arc::<Pool>::downgrade(&session.pool),
            waiter: checkout.waiter,
            serial: self.serial,
        });
        // Messages that were queued together all join the queue before any is served, so that priorities count.
        if !needs.blocks && session.unstarted.load(Ordering::Relaxed) > 0 {
            runtime::yield_now().await;
        }
        let limit = needs.coalesces.then_some(COALESCING_WAIT);
        if let Some(assigned) = runtime::timeout(limit, poll_fn(|cx| checkout.poll(cx))).await {
            return assigned;
        }
        checkout.stop_coalescing();
        poll_fn(|cx| checkout.poll(cx)).await
    }

    async fn open(
        &self,
        origin: &Origin,
        lease: Lease,
        offers_http2: bool,
    ) -> Result<Option<PooledConnection>, glib::Error> {
        let Some(connection) = connect::open(self, origin, &lease, offers_http2).await? else {
            return Ok(None);
        };
        // Those who wait for a preconnect's exclusive connection get it when it is checked in.
        let shared = connection.share();
        if shared.is_some() || self.purpose != Purpose::Preconnect {
            lease.connected(shared);
        }
        let lease = Some(lease);
        Ok(Some(PooledConnection { connection, lease }))
    }
}

impl Requester for Exchange {
    fn connect_settings(&self) -> connect::Settings {
        self.session.imp().settings().connect.clone()
    }

    fn requires_valid_certificate(&self) -> bool {
        (self.features()).any(|hooks| hooks.requires_valid_certificate(&self.message))
    }

    /// The `CONNECT` is a message of its own, so that features such as authentication apply to it.
    async fn tunnel(&self, proxy: RawConnection) -> Result<Option<RawConnection>, glib::Error> {
        let request = self.message.tunnel_request()?;
        let (cancellable, blocking) = (self.cancellable.as_ref(), self.message.is_blocking());
        let mut exchange = Self::queue(&self.session, &request, cancellable, blocking)?;
        exchange.purpose = Purpose::Tunnel;
        exchange.start();
        let (connection, lease) = (proto::start_http1(proxy), None);
        let constraints = Constraints {
            pinned: Some(PooledConnection { connection, lease }),
            ..Constraints::default()
        };
        if let Outcome::Switched(tunnel) = exchange.respond(constraints).await? {
            return Ok(Some(*tunnel));
        }
        self.message.set_status(request.status(), None);
        Ok(None)
    }
}

impl WaitQueue for Pool {
    fn set_priority(&self, waiter: usize, serial: u64, priority: MessagePriority) {
        self.reorder(waiter, (Reverse(priority as u8), serial));
    }
}
