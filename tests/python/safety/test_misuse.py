"""Wrong use of the C API logs a critical, and returns."""

import sys
from pathlib import Path

from harness import LIBRARY, PREFIX, run

TOLERATED = {
    # NULL means "none" here, although the annotation does not say so.
    *("auth_domain_set_filter filter", "auth_domain_set_generic_auth_callback auth_callback"),
    *("auth_domain_basic_set_auth_callback callback", "auth_domain_digest_set_auth_callback callback"),
    "auth_domain_digest_set_sha256_auth_callback callback",
    *("cookie_new domain", "cookie_new path", "cookie_set_domain domain", "cookie_set_path path"),
    *("cookie_set_expires expires", "hsts_policy_new_full expires", "server_remove_handler path"),
    *("logger_set_printer printer", "logger_set_request_filter request_filter"),
    "logger_set_response_filter response_filter",
    *("session_set_accept_language accept_language", "session_set_user_agent user_agent"),
    # These do not use the argument.
    *("auth_free_protection_space auth", "message_headers_free_ranges hdrs"),
}


def test_no_wrong_argument_crashes_or_goes_unreported(tmp_path):
    gir = PREFIX / "share/bisque/gir-1.0/Soup-3.0.gir"
    done = run(sys.executable, Path(__file__).with_name("misuse.py"), LIBRARY, gir, cwd=tmp_path, check=False)
    assert done.returncode == 0, f"died in {done.stdout.splitlines()[-1:]}:\n{done.stderr}"

    calls = [line.split() for line in done.stdout.splitlines()]
    assert len({name for name, *_ in calls}) > 350
    silent = {(name, parameter, fault) for name, parameter, fault, outcome in calls if outcome == "silent"}
    # Header values and the like are bytes, and flags ignore the bits that they do not know.
    silent = {f"{name} {parameter}" for name, parameter, fault in silent if fault in ("null", "wrong-type")}
    assert silent == {f"soup_{entry}" for entry in TOLERATED}
