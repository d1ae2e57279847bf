"""HSTS: what a host can demand, and what the session then does."""

import pytest
from harness import Gio, GLib, Soup


def answer(_server, message, path, _query):
    if path == "/redirect":
        message.set_redirect(302, message.get_request_headers().get_one("Target"))
        return
    message.set_status(200, None)
    if policy := message.get_request_headers().get_one("Policy"):
        message.get_response_headers().append("Strict-Transport-Security", policy)


@pytest.fixture
def port(serve):
    return serve(lambda server: server.add_handler(None, answer), tls=True).port


@pytest.fixture
def plain_port(serve):
    return serve(lambda server: server.add_handler(None, answer)).port


@pytest.fixture
def enforcer():
    return Soup.HSTSEnforcer()


@pytest.fixture
def session(certificates, enforcer):
    session = Soup.Session(tls_database=certificates.database())
    session.add_feature(enforcer)
    return session


def get(session, url, **fields):
    """Returns the scheme that was used, and how often the message was upgraded."""
    message, upgrades = Soup.Message.new("GET", url), []
    for name, value in fields.items():
        message.get_request_headers().append(name, value)
    message.connect("hsts-enforced", upgrades.append)
    message.connect("accept-certificate", lambda *_: True)
    session.send_and_read(message, None)
    return message.get_uri().get_scheme(), len(upgrades)


def test_a_host_sets_and_withdraws_its_policy(session, enforcer, port, plain_port):
    get(session, f"https://localhost:{port}/", Policy="max-age=3600")
    assert get(session, f"http://localhost:{port}/") == ("https", 1)
    assert get(session, f"http://127.0.0.1:{plain_port}/redirect", Target=f"http://localhost:{port}/") == ("https", 1)
    get(session, f"https://localhost:{port}/", Policy="max-age=0")
    assert get(session, f"http://localhost:{plain_port}/") == ("http", 0)
    assert enforcer.get_domains(True) == []


def test_only_a_name_with_a_good_certificate_sets_a_policy(session, enforcer, port, plain_port):
    get(session, f"http://localhost:{plain_port}/", Policy="max-age=3600")
    get(session, f"https://127.0.0.1:{port}/", Policy="max-age=3600")
    distrustful = Soup.Session()
    distrustful.add_feature(enforcer)
    get(distrustful, f"https://localhost:{port}/", Policy="max-age=3600")
    assert enforcer.get_domains(True) == []


def test_no_handler_accepts_a_bad_certificate_of_a_protected_host(enforcer, port):
    enforcer.set_session_policy("localhost", False)
    distrustful = Soup.Session()
    distrustful.add_feature(enforcer)
    with pytest.raises(GLib.Error) as failure:
        get(distrustful, f"https://localhost:{port}/")
    assert failure.value.matches(Gio.tls_error_quark(), Gio.TlsError.BAD_CERTIFICATE)


def test_a_server_cannot_withdraw_a_session_policy(session, enforcer, port):
    enforcer.set_session_policy("localhost", False)
    get(session, f"https://localhost:{port}/", Policy="max-age=0")
    assert (enforcer.get_domains(True), enforcer.get_domains(False)) == (["localhost"], [])


def upgraded(enforcer, url):
    """The URI that a message has once it is queued. It is cancelled there, and so never sent."""
    session, message, cancellable = Soup.Session(), Soup.Message.new("GET", url), Gio.Cancellable()
    session.add_feature(enforcer)
    session.connect("request-queued", lambda *_: cancellable.cancel())
    with pytest.raises(GLib.Error, match="ancel"):
        session.send(message, cancellable)
    return message.get_uri().to_string()


@pytest.mark.parametrize(
    ("url", "result"),
    [
        ("http://u:p@one.localhost:80/a%2Fb?q#f", "https://u:p@one.localhost/a%2Fb?q#f"),
        ("http://ONE.localhost.:8080/", "https://ONE.localhost.:8080/"),
        ("http://a.one.localhost/", "http://a.one.localhost/"),
        ("http://a.b.all.localhost/", "https://a.b.all.localhost/"),
        ("http://small.localhost/", "http://small.localhost/"),
    ],
)
def test_a_policy_covers_its_host_and_on_request_the_names_under_it(enforcer, url, result):
    enforcer.set_policy(Soup.HSTSPolicy.new("one.localhost", 3600, False))
    enforcer.set_policy(Soup.HSTSPolicy.new("all.localhost", 3600, True))
    assert upgraded(enforcer, url) == result


def test_a_host_of_any_length_finds_the_policy_of_its_domain(enforcer):
    enforcer.set_session_policy("all.localhost", True)
    assert upgraded(enforcer, f"http://{'a.' * 100_000}all.localhost/").startswith("https:")


def test_a_subclass_adds_policies_and_hears_changes():
    class Preloaded(Soup.HSTSEnforcer):
        def do_has_valid_policy(self, domain):
            return domain == "preloaded.localhost" or Soup.HSTSEnforcer.do_has_valid_policy(self, domain)

        def do_changed(self, old, new):
            changes.append((old and old.get_max_age(), new and new.get_max_age(), self.has_valid_policy("example.com")))

    changes, enforcer = [], Preloaded()
    for max_age in (60, 90, 0, 0):
        enforcer.set_policy(Soup.HSTSPolicy.new("example.com", max_age, False))
    assert changes == [(None, 60, True), (60, 90, True), (90, None, False)]
    assert upgraded(enforcer, "http://preloaded.localhost/") == "https://preloaded.localhost/"
    assert not enforcer.is_persistent()


@pytest.mark.parametrize("label", ["xn--ib9b", "xn--99999a", "xn--9999999a"])
def test_punycode_of_a_number_that_is_no_character_stays_encoded(enforcer, label):
    enforcer.set_session_policy(f"{label}.localhost", False)
    assert enforcer.get_domains(True) == [f"{label}.localhost"]
    assert upgraded(enforcer, f"http://{label}.localhost/") == f"https://{label}.localhost/"
    assert Soup.tld_get_base_domain(f"www.{label}.com") == f"{label}.com"
