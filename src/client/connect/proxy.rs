//! Choosing the proxy resolver, and the lookups that cannot be left to gio.

use gio::prelude::*;

use super::Settings;
use crate::runtime::gio_call;

/// The resolver to give gio for a connection to `address`. `None` connects directly.
pub(super) fn resolver(
    settings: &Settings,
    address: &gio::NetworkAddress,
) -> Result<Option<gio::ProxyResolver>, glib::Error> {
    let resolver = match &settings.proxy_resolver {
        _ if settings.remote_connectable.is_some() => return Ok(None),
        None => return Ok(Some(gio::ProxyResolver::default())),
        Some(None) => return Ok(None),
        Some(Some(resolver)) => resolver,
    };
    if cfg!(feature = "capi") || !resolver.for_any_thread().is::<gio::SimpleProxyResolver>() {
        return Ok(Some(resolver.for_any_thread().clone()));
    }
    // This class's setters race with its lookups, which safe Rust must not be able to cause.
    let proxies = resolver.with(|it| it.lookup(&uri_of(address), gio::Cancellable::NONE))??;
    let proxy = match &proxies[..] {
        // It answers `socks://` with each version.
        [first, _, ..] => Some(first.replacen("socks5", "socks", 1)),
        only => only.first().map(ToString::to_string),
    };
    let no_exceptions: [&str; 0] = [];
    Ok(Some(gio::SimpleProxyResolver::new(
        proxy.as_deref(),
        no_exceptions,
    )))
}

/// Whether `resolver` names no proxy for `address`. With `blocking`, its blocking method is asked.
pub(super) async fn is_direct(
    resolver: &gio::ProxyResolver,
    address: &gio::NetworkAddress,
    blocking: Option<&gio::Cancellable>,
) -> Result<bool, glib::Error> {
    let uri = uri_of(address);
    let proxies = match blocking {
        Some(_) => resolver.lookup(&uri, blocking)?.into(),
        None => gio_call::lookup_proxies(resolver, uri.as_gstr()).await?,
    };
    Ok(proxies.iter().all(|proxy| proxy.starts_with("direct:")))
}

fn uri_of(address: &gio::NetworkAddress) -> glib::GString {
    let (scheme, host, port) = (address.scheme(), address.hostname(), address.port().into());
    let flags = glib::UriFlags::NONE;
    glib::Uri::join(
        flags,
        scheme.as_deref(),
        None,
        Some(&host),
        port,
        "",
        None,
        None,
    )
}
