//! Host names, plain and in Punycode, as the suffix list, HSTS and cookies read them.

#![no_main]

use bisque::{Cookie, CookieJar, HSTSEnforcer, HSTSPolicy, prelude::*, uri};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let text = String::from_utf8_lossy(data);
    for host in [text.to_string(), format!("xn--{text}.org")] {
        if let Ok(base) = bisque::tld_base_domain(&host) {
            assert!(host.ends_with(base) && !bisque::tld_domain_is_public_suffix(base));
        }

        let enforcer = HSTSEnforcer::new();
        enforcer.set_policy(&HSTSPolicy::new(&host, 1000, true));
        enforcer.has_valid_policy(&host);
        for domain in enforcer.domains(false) {
            assert!(str::from_utf8(domain.as_bytes()).is_ok());
        }

        let jar = CookieJar::new();
        jar.add_cookie(Cookie::new("a", "b", &host, "/", -1));
        if let Ok(origin) = uri::parse(&format!("https://www.{host}/")) {
            jar.set_cookie(&origin, format!("c=d; Domain={host}"));
            jar.cookie_header(&origin, true);
        }
    }
});
