//! Cookies with any content, in headers and in files.

use std::{collections::BTreeMap, path::Path, thread};

use bisque::{Cookie, CookieJar, CookieJarDB, CookieJarText, prelude::*};
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

const JARS: [fn(&Path) -> CookieJar; 2] = [
    |path| CookieJarText::new(path, false).upcast(),
    |path| CookieJarDB::open(path, false).unwrap().upcast(),
];

const DOMAINS: &[&str] = &[
    "example.com",
    ".example.com",
    "bücher.example",
    "::1",
    "#",
    "",
];

fn contents(jar: &CookieJar) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let pair = |cookie: &Cookie| (cookie.to_set_cookie_header(), cookie.value_bytes().to_vec());
    jar.all_cookies().iter().map(pair).collect()
}

fn text() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(prop::sample::select(b"a#%=; \t\"'\xe9".to_vec()), 0..4)
}

proptest! {
    #![proptest_config(Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(6265),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_file_holds_what_its_jar_held(
        changes in prop::collection::vec((text(), text(), prop::sample::select(DOMAINS), any::<[bool; 2]>()), 1..40),
    ) {
        for open in JARS {
            let directory = tempfile::tempdir().unwrap();
            let path = directory.path().join("jar");
            let jar = open(&path);
            for (name, value, domain, [is_kept, http_only]) in &changes {
                let mut cookie = Cookie::new(name, value, domain, "/", if *is_kept { 3600 } else { 0 });
                cookie.set_http_only(*http_only);
                jar.add_cookie(cookie);
            }
            prop_assert_eq!(contents(&open(&path)), contents(&jar));
        }
    }

    #[test]
    fn a_parsed_cookie_prints_as_itself(
        header in "([a-c =\"\té]{0,6}|Path=/[a ]?|Domain=\\.?a\\.b|Secure|Max-Age=-?[0-9]{1,30}|SameSite=(Lax|None)|;){1,12}",
    ) {
        if let Some(cookie) = Cookie::parse(&header, None) {
            let printed = cookie.to_set_cookie_header();
            prop_assert_eq!(Cookie::parse(&printed, None).unwrap().to_set_cookie_header(), printed);
        }
    }
}

#[test]
fn threads_that_race_leave_the_file_as_the_jar() {
    for open in JARS {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("jar");
        let jar = &open(&path);
        thread::scope(|scope| {
            for thread in 0..4 {
                scope.spawn(move || {
                    for name in 0..100 {
                        jar.add_cookie(Cookie::new(
                            name.to_string(),
                            thread.to_string(),
                            "example.com",
                            "/",
                            3600,
                        ));
                    }
                });
            }
        });
        assert_eq!(contents(jar).len(), 100);
        assert_eq!(contents(&open(&path)), contents(jar));
    }
}
