//! The variables in which the `SOUP_METHOD_*` macros keep their interned strings.

use std::{ffi::c_char, ptr, sync::atomic::AtomicPtr};

macro_rules! method_variables {
    ($($name:ident)+) => {$(
        #[unsafe(no_mangle)]
        static $name: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());
    )+};
}

method_variables! {
    _SOUP_METHOD_CONNECT _SOUP_METHOD_COPY _SOUP_METHOD_DELETE _SOUP_METHOD_GET
    _SOUP_METHOD_HEAD _SOUP_METHOD_LOCK _SOUP_METHOD_MKCOL _SOUP_METHOD_MOVE
    _SOUP_METHOD_OPTIONS _SOUP_METHOD_PATCH _SOUP_METHOD_POST _SOUP_METHOD_PROPFIND
    _SOUP_METHOD_PROPPATCH _SOUP_METHOD_PUT _SOUP_METHOD_TRACE _SOUP_METHOD_UNLOCK
}
