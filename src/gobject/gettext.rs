//! Translating the errors that applications show to people.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, c_char},
    fmt::Display,
    sync::Once,
};

/// Translates a text of `po/bisque.pot`, and puts each argument in place of its `{name}`.
macro_rules! tr {
    ($text:literal $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::gobject::gettext::translate($text, &[$((stringify!($name), &$value)),*])
    };
}

const DOMAIN: &CStr = c"bisque";

unsafe extern "C" {
    fn bind_textdomain_codeset(domain: *const c_char, codeset: *const c_char) -> *mut c_char;
}

pub(crate) fn translate(text: &str, arguments: &[(&str, &dyn Display)]) -> String {
    static CODESET: Once = Once::new();
    CODESET.call_once(|| {
        // SAFETY: both strings end in a NUL, and gettext copies them.
        unsafe { bind_textdomain_codeset(DOMAIN.as_ptr(), c"UTF-8".as_ptr()) };
    });
    fill(&glib::dgettext(DOMAIN.to_str().ok(), text), arguments)
}

/// It makes one pass, so braces in an argument stay as they are.
fn fill(template: &str, arguments: &[(&str, &dyn Display)]) -> String {
    let mut pieces = template.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let filled = piece.split_once('}').and_then(|(name, rest)| {
            let (_, value) = arguments.iter().find(|argument| argument.0 == name)?;
            Some(format!("{value}{rest}"))
        });
        text += &filled.unwrap_or_else(|| format!("{{{piece}"));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::fill;

    #[test]
    fn arguments_may_move_and_stay_text() {
        let filled = fill("{b} {a} {c} {", &[("a", &"{b}"), ("b", &1)]);
        assert_eq!(filled, "1 {b} {c} {");
    }
}
