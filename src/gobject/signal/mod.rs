//! Typed signals, declared as statics.
//!
//! gtk-rs's own signals have no class slot, which subclasses in C and in the
//! bindings fill, and they box every argument even when nobody listens.

#![allow(unsafe_code)]

mod marshal;

use std::{
    ffi::CStr,
    marker::PhantomData,
    ptr,
    sync::atomic::{AtomicU32, Ordering},
};

use glib::{
    SignalFlags, SignalHandlerId, Type, Value, gobject_ffi, prelude::*, translate::*,
    value::FromValue,
};

use super::{
    Local,
    panics::{self, Panic},
};

/// A signal of class `O`, with the tuple of arguments `A` and the result `R`.
///
/// `R` is `()` or `bool`. The first handler that returns `true` ends the emission.
pub(crate) struct Signal<O, A = (), R = ()> {
    name: &'static CStr,
    flags: SignalFlags,
    class_offset: usize,
    is_unanimous: bool,
    id: AtomicU32,
    on_panic: fn(&O, Panic),
    signature: PhantomData<fn(O, A) -> R>,
}

/// The arguments of a signal.
pub(crate) trait Arguments {
    fn types() -> Vec<Type>;
}

/// The result of a signal.
pub(crate) trait ReturnValue: Default + StaticType + 'static {
    fn into_value(self) -> Option<Value>;
}

impl ReturnValue for () {
    fn into_value(self) -> Option<Value> {
        None
    }
}

impl ReturnValue for bool {
    fn into_value(self) -> Option<Value> {
        Some(self.to_value())
    }
}

impl<O: ObjectType, A: Arguments, R: ReturnValue> Signal<O, A, R> {
    /// A signal whose class handler runs before the connected ones.
    pub(crate) const fn first(name: &'static CStr) -> Self {
        Self::new(name, SignalFlags::RUN_FIRST)
    }

    /// A signal whose class handler runs after the connected ones.
    pub(crate) const fn last(name: &'static CStr) -> Self {
        Self::new(name, SignalFlags::RUN_LAST)
    }

    const fn new(name: &'static CStr, flags: SignalFlags) -> Self {
        Self {
            name,
            flags,
            class_offset: 0,
            is_unanimous: false,
            id: AtomicU32::new(0),
            on_panic: |_, panic| panic.log(),
            signature: PhantomData,
        }
    }

    /// Makes the function pointer at `offset` in the class struct the class handler.
    pub(crate) const fn with_class_slot(mut self, offset: usize) -> Self {
        self.class_offset = offset;
        self
    }

    /// Makes the first handler that returns `false` end the emission, so that `true` needs them all.
    pub(crate) const fn unanimous(mut self) -> Self {
        self.is_unanimous = true;
        self
    }

    /// Says what follows an emission in which a Rust handler panicked. By default it is a critical.
    pub(crate) const fn on_panic(mut self, react: fn(&O, Panic)) -> Self {
        self.on_panic = react;
        self
    }

    /// Registers the signal. Called from `class_init`.
    pub(crate) fn install(&self) {
        self.install_with(None);
    }

    fn install_with(&self, marshaller: gobject_ffi::GSignalCMarshaller) {
        let owner = O::static_type().into_glib();
        let mut types: Vec<_> = A::types().into_iter().map(Type::into_glib).collect();
        let accumulator: gobject_ffi::GSignalAccumulator = match R::static_type() {
            Type::BOOL if self.is_unanimous => Some(stop_at_false),
            Type::BOOL => Some(gobject_ffi::g_signal_accumulator_true_handled),
            _ => None,
        };
        // SAFETY: the name and the types outlive the call. GObject checks the
        // offset, and the class that declares the slot gives it this signature.
        let id = unsafe {
            let class_closure = match self.class_offset {
                0 => ptr::null_mut(),
                offset => gobject_ffi::g_signal_type_cclosure_new(owner, offset as u32),
            };
            gobject_ffi::g_signal_newv(
                self.name.as_ptr(),
                owner,
                self.flags.into_glib(),
                class_closure,
                accumulator,
                ptr::null_mut(),
                marshaller,
                R::static_type().into_glib(),
                types.len() as u32,
                types.as_mut_ptr(),
            )
        };
        self.id.store(id, Ordering::Relaxed);
    }

    /// Whether a handler is connected or the class has one. Emission hooks cannot be asked for.
    pub(crate) fn has_handlers(&self, object: &O) -> bool {
        let instance = object.as_ptr().cast::<gobject_ffi::GTypeInstance>();
        // SAFETY: the instance is alive and of the signal's class, which has a pointer at that offset.
        unsafe {
            let slot = (*instance).g_class.byte_add(self.class_offset);
            (self.class_offset != 0 && !slot.cast::<glib::ffi::gpointer>().read().is_null())
                || from_glib(gobject_ffi::g_signal_has_handler_pending(
                    instance.cast(),
                    self.id(),
                    0,
                    glib::ffi::GFALSE,
                ))
        }
    }

    fn id(&self) -> u32 {
        self.id.load(Ordering::Relaxed)
    }

    fn run_emission(&self, object: &O, emit: impl FnOnce()) {
        if let ((), Some(panic)) = panics::collect(emit) {
            (self.on_panic)(object, panic);
        }
    }

    fn emit_values(&self, object: &O, values: &[Value], answer: Option<&mut Value>) {
        let answer = answer.map_or(ptr::null_mut(), |answer| answer.to_glib_none_mut().0);
        // SAFETY: the typed callers pass the instance, then one value for each argument.
        self.run_emission(object, || unsafe {
            gobject_ffi::g_signal_emitv(values.as_ptr().cast(), self.id(), 0, answer)
        });
    }

    fn connect_values(
        &self,
        object: &O,
        handler: impl Fn(&[Value]) -> R + Send + Sync + 'static,
    ) -> SignalHandlerId {
        let closure = glib::Closure::new(move |values| {
            panics::contain(|| handler(values))
                .unwrap_or_default()
                .into_value()
        });
        // SAFETY: the instance is alive, and the signal takes its own reference to the closure.
        unsafe {
            from_glib(gobject_ffi::g_signal_connect_closure_by_id(
                object.as_ptr().cast(),
                self.id(),
                0,
                closure.to_glib_none().0,
                glib::ffi::GFALSE,
            ))
        }
    }
}

/// Whether a handler is connected to any signal of `object`. This costs half of one
/// [`Signal::has_handlers`], and on most messages it answers for all their signals.
pub(crate) fn has_any_handler(object: &impl ObjectType) -> bool {
    let (mask, any) = (gobject_ffi::G_SIGNAL_MATCH_UNBLOCKED, ptr::null_mut());
    // SAFETY: the instance is alive, and the mask has GObject ignore the other arguments.
    unsafe {
        gobject_ffi::g_signal_handler_find(
            object.as_ptr().cast(),
            mask,
            0,
            0,
            ptr::null_mut(),
            any,
            any,
        ) != 0
    }
}

unsafe extern "C" fn stop_at_false(
    _: *mut gobject_ffi::GSignalInvocationHint,
    result: *mut gobject_ffi::GValue,
    of_handler: *const gobject_ffi::GValue,
    _: glib::ffi::gpointer,
) -> glib::ffi::gboolean {
    // SAFETY: GObject passes two values of the signal's result type, which is boolean.
    unsafe {
        let goes_on = gobject_ffi::g_value_get_boolean(of_handler);
        gobject_ffi::g_value_set_boolean(result, goes_on);
        goes_on
    }
}

fn argument<'a, T: FromValue<'a>>(values: &'a [Value], index: usize) -> T {
    values[index]
        .get()
        .unwrap_or_else(|_| unreachable!("GObject checks the types of an emission"))
}

macro_rules! arity {
    ($($index:literal $value:ident: $type:ident),*) => {
        impl<$($type: StaticType),*> Arguments for ($($type,)*) {
            fn types() -> Vec<Type> {
                vec![$($type::static_type()),*]
            }
        }

        // Not every arity has a use for both.
        #[allow(dead_code)]
        impl<O, $($type,)* R: ReturnValue> Signal<O, ($($type,)*), R>
        where
            O: ObjectType,
            $($type: StaticType + for<'a> FromValue<'a>,)*
        {
            pub(crate) fn connect(
                &self,
                object: &O,
                handler: impl Fn(&O, $(&$type),*) -> R + Send + Sync + 'static,
            ) -> SignalHandlerId {
                self.connect_values(object, move |values| {
                    handler(&argument(values, 0), $(&argument(values, $index)),*)
                })
            }

            /// Connects a handler that is not `Send`. On another thread it counts as having panicked.
            pub(crate) fn connect_local(
                &self,
                object: &O,
                handler: impl Fn(&O, $(&$type),*) -> R + 'static,
            ) -> SignalHandlerId {
                let handler = Local::new(handler);
                self.connect(object, move |object, $($value),*| handler.get()(object, $($value),*))
            }
        }
    };
}

macro_rules! emission {
    ($($value:ident: $type:ident),+) => {
        impl<O: ObjectType, $($type: StaticType + ToValue),+> Signal<O, ($($type,)+)> {
            pub(crate) fn emit(&self, object: &O, $($value: &$type),+) {
                self.emit_values(object, &[object.to_value(), $($value.to_value()),+], None);
            }
        }

        impl<O: ObjectType, $($type: StaticType + ToValue),+> Signal<O, ($($type,)+), bool> {
            /// Emits the signal, and tells whether a handler returned `true`.
            pub(crate) fn ask(&self, object: &O, $($value: &$type),+) -> bool {
                let mut answer = false.to_value();
                self.emit_values(object, &[object.to_value(), $($value.to_value()),+], Some(&mut answer));
                answer.get().unwrap_or(false)
            }
        }
    };
}

arity!();
arity!(1 a: A);
arity!(1 a: A, 2 b: B);
emission!(a: A);
emission!(a: A, b: B);

// The signals of every request take GObject's variadic path, which returns at
// once when no handler, class slot or hook is there.

impl<O: ObjectType> Signal<O> {
    pub(crate) fn emit(&self, object: &O) {
        // SAFETY: the instance is alive, and the signal has no arguments.
        self.run_emission(object, || unsafe {
            gobject_ffi::g_signal_emit(object.as_ptr().cast(), self.id(), 0)
        });
    }
}

impl<O: ObjectType, A: ObjectType> Signal<O, (A,)> {
    pub(crate) fn emit_object(&self, object: &O, argument: &A) {
        let argument = argument.as_ptr().cast::<gobject_ffi::GObject>();
        // SAFETY: both instances are alive, and the signal takes one of class `A`.
        self.run_emission(object, || unsafe {
            gobject_ffi::g_signal_emit(object.as_ptr().cast(), self.id(), 0, argument)
        });
    }
}

impl<O: ObjectType> Signal<O, (u32,)> {
    pub(crate) fn emit_count(&self, object: &O, count: u32) {
        // SAFETY: the instance is alive, and the signal takes one `guint`.
        self.run_emission(object, || unsafe {
            gobject_ffi::g_signal_emit(object.as_ptr().cast(), self.id(), 0, count)
        });
    }
}
