//! The handlers of a server, by path.

use std::sync::Arc;

use parking_lot::RwLock;

use super::{Server, ServerMessage, paths::PathMap};
use crate::{Form, SharedStr, Status};

type Callback = dyn Fn(&Server, &ServerMessage, &SharedStr, Option<&Form>) + Send + Sync;

/// A function of the server, the message, its path and its query.
#[derive(Clone)]
pub(crate) struct Handler(Arc<Callback>);

impl Handler {
    pub(crate) fn new(
        callback: impl Fn(&Server, &ServerMessage, &SharedStr, Option<&Form>) + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(callback))
    }

    pub(super) fn call(&self, server: &Server, message: &ServerMessage) {
        let Some(target) = message.parsed_target() else {
            return;
        };
        match target.query().map(Form::decode).transpose() {
            Ok(query) => self.0(server, message, target.path(), query.as_ref()),
            Err(_) => message.set_status(Status::BAD_REQUEST, None),
        }
    }
}

/// When a handler runs.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    /// After the request's headers.
    Early,
    /// After its body.
    Normal,
    /// After the normal handler, if that set no status.
    Upgrade,
}

/// The handlers of one prefix. They are found together, so the longest prefix with any hides the rest.
#[derive(Clone, Default)]
pub(super) struct Route([Option<Handler>; 3]);

impl Route {
    pub(super) fn handler(&self, stage: Stage) -> Option<&Handler> {
        self.0[stage as usize].as_ref()
    }
}

#[derive(Default)]
pub(super) struct Routes(RwLock<Table>);

#[derive(Default)]
struct Table {
    routes: PathMap<Route>,
    /// Counts the changes.
    version: u64,
}

impl Table {
    fn change(&mut self) -> &mut PathMap<Route> {
        self.version += 1;
        &mut self.routes
    }
}

/// What the search for a request's path found, which holds until a handler is added or removed.
#[derive(Default)]
pub(super) struct RouteCache {
    version: u64,
    position: Option<usize>,
}

/// The default handler covers every path, but not the target `*`.
fn prefix(path: Option<&str>) -> &str {
    path.filter(|path| !path.is_empty()).unwrap_or("/")
}

impl Routes {
    pub(super) fn add(&self, path: Option<&str>, stage: Stage, handler: Handler) {
        let _replaced = {
            let mut table = self.0.write();
            let routes = table.change();
            let mut route = routes.remove(prefix(path)).unwrap_or_default();
            let replaced = route.0[stage as usize].replace(handler);
            routes.insert(prefix(path), route);
            replaced
        };
    }

    pub(super) fn remove(&self, path: Option<&str>) {
        let _removed = self.0.write().change().remove(prefix(path));
    }

    pub(super) fn clear(&self) {
        let _removed = std::mem::take(self.0.write().change());
    }

    /// What `pick` takes from the route of `path`, if there is one.
    pub(super) fn find<T>(
        &self,
        path: &str,
        cache: &mut RouteCache,
        pick: impl FnOnce(&Route) -> T,
    ) -> Option<T> {
        let table = self.0.read();
        if cache.version != table.version {
            (cache.version, cache.position) = (table.version, table.routes.position(path));
        }
        Some(pick(table.routes.at(cache.position?)))
    }
}
