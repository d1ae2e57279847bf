"""The harness's own guards, which every other test relies on."""

import sys

import pytest
from harness import (
    ROOT,
    Gio,
    GLib,
    expect_log,
    libsoup_environment,
    logs,
    on_bisque,
    on_libsoup,
    run,
    run_until,
)


def test_the_harness_refuses_the_systems_libsoup():
    done = run(
        sys.executable, "-c", "import harness", cwd=ROOT / "tests/python", env=libsoup_environment(), check=False
    )
    assert "RuntimeError: expected" in done.stderr


def test_snippets_run_on_the_library_asked_for():
    code = "print(hasattr(Soup, 'IS_BISQUE'))"
    assert (on_bisque(code), on_libsoup(code)) == ("True\n", "False\n")


def test_a_critical_is_collected():
    with expect_log("g_source_remove|tag > 0"):
        GLib.source_remove(0)
    assert logs.complaints == []


def test_an_exception_in_a_callback_is_collected():
    with expect_log("ZeroDivisionError"):
        GLib.idle_add(lambda: 1 / 0)
        run_until(lambda: logs.complaints)


def test_an_expected_log_that_does_not_come_fails():
    with pytest.raises(AssertionError), expect_log("anything"):
        pass


def test_a_wait_that_never_ends_fails():
    with pytest.raises(TimeoutError):
        run_until(lambda: False, timeout=0.01)


def test_the_authority_signed_the_servers_certificate_and_not_the_strangers(certificates):
    def verify(name):
        identity = Gio.NetworkAddress.new("127.0.0.1", 443)
        return certificates.database().verify_chain(
            certificates.load(name), Gio.TLS_DATABASE_PURPOSE_AUTHENTICATE_SERVER, identity, None, 0, None
        )

    assert (verify("server"), verify("stranger")) == (0, Gio.TlsCertificateFlags.UNKNOWN_CA)
