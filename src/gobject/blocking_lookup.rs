//! The lookups of a blocking call, through the resolvers' blocking methods.
//!
//! Only gio's asynchronous connect races IPv6 against IPv4. So it gets a connectable
//! whose enumerator has no asynchronous method, and gio then calls the blocking one in place.

#![allow(unsafe_code)]

use std::{cell::OnceCell, ptr};

use gio::{ffi, prelude::*, subclass::prelude::*};
use glib::{
    ffi::{GError, gpointer},
    translate::*,
};

use crate::gobject::vfunc;

/// Stands for `target`, reached through `proxies`. `cancellable` ends its lookups.
pub(crate) fn connectable(
    target: &gio::SocketConnectable,
    proxies: Option<gio::ProxyResolver>,
    cancellable: gio::Cancellable,
) -> gio::SocketConnectable {
    // gio's errors name a network address by its host.
    let name = match target.downcast_ref::<gio::NetworkAddress>() {
        Some(address) => address.hostname(),
        None => target.to_string(),
    };
    let connectable: Connectable = glib::Object::builder().property("hostname", name).build();
    connectable.imp().0.get_or_init(|| Lookup {
        target: target.clone(),
        proxies,
        cancellable,
    });
    connectable.upcast()
}

/// Whether both resolvers have blocking methods. A program's may have only the others.
pub(crate) fn can_block(proxies: Option<&gio::ProxyResolver>) -> bool {
    let names = gio::Resolver::default();
    // SAFETY: the objects are alive, and so are their class and interface structs.
    unsafe {
        let class = &*ptr::from_ref(names.class()).cast::<ffi::GResolverClass>();
        let has_lookup = |proxies: &gio::ProxyResolver| {
            let interface = glib::gobject_ffi::g_type_interface_peek(
                ptr::from_ref(proxies.object_class()).cast_mut().cast(),
                gio::ProxyResolver::static_type().into_glib(),
            );
            let interface = &*interface.cast::<ffi::GProxyResolverInterface>();
            interface.lookup.is_some()
        };
        class.lookup_by_name.is_some() && proxies.is_none_or(has_lookup)
    }
}

glib::wrapper! {
    struct Connectable(ObjectSubclass<Target>)
        @extends parent::NetworkAddress,
        @implements gio::SocketConnectable;
}

glib::wrapper! {
    struct Enumerator(ObjectSubclass<Addresses>) @extends parent::Enumerator, gio::SocketAddressEnumerator;
}

/// gtk-rs's own types for these classes cannot be derived from.
mod parent {
    use super::*;

    glib::wrapper! {
        pub(super) struct NetworkAddress(Object<ffi::GNetworkAddress, ffi::GNetworkAddressClass>);

        match fn {
            type_ => || ffi::g_network_address_get_type(),
        }
    }

    glib::wrapper! {
        pub(super) struct Enumerator(Object<ffi::GSocketAddressEnumerator, ffi::GSocketAddressEnumeratorClass>);

        match fn {
            type_ => || ffi::g_socket_address_enumerator_get_type(),
        }
    }

    // SAFETY: the class needs no initialising beyond its parent's.
    unsafe impl IsSubclassable<Target> for NetworkAddress {}
    // SAFETY: as above.
    unsafe impl IsSubclassable<Addresses> for Enumerator {}
}

struct Lookup {
    target: gio::SocketConnectable,
    proxies: Option<gio::ProxyResolver>,
    cancellable: gio::Cancellable,
}

#[derive(Default)]
struct Target(OnceCell<Lookup>);

#[glib::object_subclass]
impl ObjectSubclass for Target {
    const NAME: &'static str = type_name!("BlockingAddress");
    type Type = Connectable;
    type ParentType = parent::NetworkAddress;

    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        // SAFETY: this is `type_init`, and the function fills in that interface.
        unsafe { vfunc::add_interface::<Self, gio::SocketConnectable>(interface_init) }
    }
}

impl ObjectImpl for Target {}

unsafe extern "C" fn interface_init(interface: gpointer, _: gpointer) {
    // SAFETY: GObject passes the interface's struct.
    let interface = unsafe { &mut *interface.cast::<ffi::GSocketConnectableIface>() };
    interface.enumerate = Some(enumerate);
    interface.proxy_enumerate = Some(enumerate);
}

unsafe extern "C" fn enumerate(
    connectable: *mut ffi::GSocketConnectable,
) -> *mut ffi::GSocketAddressEnumerator {
    let enumerator: Enumerator = glib::Object::new();
    // SAFETY: gio passes our instance.
    let this = unsafe { vfunc::instance::<Target>(connectable.cast()) };
    if let Some(lookup) = this.0.get() {
        let addresses = match &lookup.proxies {
            Some(proxies) => {
                let addresses = lookup.target.proxy_enumerate();
                addresses.set_property("proxy-resolver", proxies);
                addresses
            }
            None => lookup.target.enumerate(),
        };
        (enumerator.imp().0).get_or_init(|| (addresses, lookup.cancellable.clone()));
    }
    (enumerator.upcast::<gio::SocketAddressEnumerator>()).into_glib_ptr()
}

#[derive(Default)]
struct Addresses(OnceCell<(gio::SocketAddressEnumerator, gio::Cancellable)>);

#[glib::object_subclass]
impl ObjectSubclass for Addresses {
    const NAME: &'static str = type_name!("BlockingAddressEnumerator");
    type Type = Enumerator;
    type ParentType = parent::Enumerator;

    fn class_init(class: &mut Self::Class) {
        let class = class.upcast_ref_mut::<gio::SocketAddressEnumerator>();
        class.as_mut().next = Some(next);
    }
}

impl ObjectImpl for Addresses {}

unsafe extern "C" fn next(
    enumerator: *mut ffi::GSocketAddressEnumerator,
    _: *mut ffi::GCancellable,
    error: *mut *mut GError,
) -> *mut ffi::GSocketAddress {
    // SAFETY: gio passes our instance, and a place for an error or NULL.
    unsafe {
        match vfunc::instance::<Addresses>(enumerator.cast()).0.get() {
            Some((addresses, cancellable)) => ffi::g_socket_address_enumerator_next(
                addresses.as_ptr(),
                cancellable.as_ptr(),
                error,
            ),
            None => ptr::null_mut(),
        }
    }
}
