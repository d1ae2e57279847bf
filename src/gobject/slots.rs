//! What the virtual functions of the jar, the enforcer and the cache have in common.

#![allow(unsafe_code)]

use std::marker::PhantomData;

use glib::{gobject_ffi::GObject, prelude::*, subclass::prelude::*};

/// An instance of `O`, as the argument of a virtual function.
#[repr(transparent)]
pub(crate) struct Instance<'a, O>(*mut GObject, PhantomData<&'a O>);

impl<'a, O: ObjectType> Instance<'a, O> {
    pub(crate) fn of(object: &'a O) -> Self {
        Self(object.as_ptr().cast(), PhantomData)
    }

    pub(crate) fn object(&self) -> &O {
        // SAFETY: a wrapper is a transparent pointer, and this one outlives the borrow.
        unsafe { &*(&raw const self.0).cast() }
    }

    /// The private struct of the subclass `T`.
    ///
    /// # Panics
    ///
    /// If a caller passed the function of `T`'s class an instance of another.
    pub(crate) fn private<T: ObjectSubclass<Type: IsA<O>>>(&self) -> &T {
        let object = self.object().dynamic_cast_ref::<T::Type>();
        T::from_obj(object.expect("a virtual function gets an instance of its class"))
    }
}

/// The class struct of the parent of `T`, as that of its ancestor `O`.
pub(crate) fn parent_class<T: ObjectSubclass, O: glib::object::IsClass>()
-> &'static O::GlibClassType
where
    T::Type: IsA<O>,
{
    // SAFETY: only subclasses of `O` call this, and the class of a static type is never freed.
    unsafe { &*T::type_data().as_ref().parent_class().cast() }
}
