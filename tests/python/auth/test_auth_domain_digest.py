"""Digest on a server: nonces, replays, algorithms and workers."""

import pytest
from auth_support import REALM, digest, get, guard, hashed, make_domain, parameters
from harness import GLib, Soup, curl, run_until

Digest = Soup.AuthDomainDigest


def new_nonce(url):
    return parameters(get(url)[1][0])["nonce"]


def outcome(url, credentials):
    status, challenges = get(url, credentials)
    return "stale" if challenges and "stale=true" in challenges[0] else status


@pytest.fixture
def url(server):
    return guard(server, make_domain(Digest))


def test_a_replay_is_refused_and_counts_may_come_out_of_order(url):
    nonce = new_nonce(url)
    outcomes = [outcome(url, digest(nonce, count)) for count in (3, 1, 2, 1, 3, 4)]
    assert outcomes == [200, 200, 200, "stale", "stale", 200]


def test_a_made_up_nonce_is_refused(url):
    assert outcome(url, digest("0123456789abcdef")) == "stale"


def test_a_wrong_password_is_never_stale_and_uses_up_no_count(url):
    nonce = new_nonce(url)
    assert outcome(url, digest("made-up", password="wrong")) == 401
    assert outcome(url, digest(nonce, password="wrong")) == 401
    assert outcome(url, digest(nonce)) == 200


def test_credentials_are_good_for_their_own_target_alone(url):
    credentials = digest(new_nonce(url), uri="/a")
    assert [outcome(url + path, credentials) for path in ("/b", "/a")] == [401, 200]


def test_a_nonce_expires(server):
    url = guard(server, make_domain(Digest, nonce_lifetime=1))
    nonce, expired = new_nonce(url), []
    GLib.timeout_add(1100, expired.append, True)
    run_until(lambda: expired)
    assert outcome(url, digest(nonce)) == "stale"


def test_workers_with_one_secret_accept_each_others_nonces():
    def worker(secret):
        domain = make_domain(Digest)
        domain.set_secret(secret)
        server = Soup.Server()
        return server, guard(server, domain)

    workers = [worker(secret * 16) for secret in (b"a", b"a", b"b")]
    credentials = digest(new_nonce(workers[0][1]))
    workers.append(worker(b"a" * 16))  # restarted, so it cannot know whether this is a replay
    assert [outcome(url, credentials) for _, url in workers[1:]] == [200, "stale", "stale"]
    for server, _ in workers:
        server.disconnect()


def test_a_short_secret_is_refused():
    with pytest.raises(GLib.Error, match="at least 16"):
        make_domain(Digest).set_secret(b"a" * 15)


def test_passwords_are_encoded_as_the_rfc_says():
    assert Digest.encode_password("zoë", REALM, "é") == hashed("zoë", REALM, "é")
    assert Digest.encode_password_sha256("zoë", REALM, "é") == hashed("zoë", REALM, "é", algorithm="sha256")


def algorithms(url):
    return [parameters(challenge)["algorithm"] for challenge in get(url)[1]]


def test_curl_uses_sha256_once_it_is_offered_and_md5_goes_on_working(server):
    domain, calls = Digest(realm=REALM, add_path="/"), []

    def look_up(name, encode):
        return lambda _domain, _message, user: calls.append(name) or encode(user, REALM, "secret").upper()

    domain.set_auth_callback(look_up("md5", Digest.encode_password))
    url = guard(server, domain)
    assert algorithms(url) == ["MD5"]
    assert curl(url, "--digest", "-u", "ada:secret").text == "ada"

    domain.set_sha256_auth_callback(look_up("sha256", Digest.encode_password_sha256))
    assert algorithms(url) == ["SHA-256", "MD5"]
    assert curl(url + "/a%20b?c=d", "--digest", "-u", "ada:secret").text == "ada"
    assert curl(url, "--digest", "-u", "ada:wrong").status == 401
    assert outcome(url, digest(new_nonce(url))) == 200
    assert calls == ["md5", "sha256", "sha256", "md5"]


def test_md5_can_be_turned_off(server):
    url = guard(server, make_domain(Digest, sha256_enabled=True, md5_enabled=False))
    assert algorithms(url) == ["SHA-256"]
    assert curl(url, "--digest", "-u", "ada:secret").text == "ada"
    assert outcome(url, digest(new_nonce(url))) == 401


def test_an_encoded_password_that_comes_later_still_stops_a_replay(server):
    def decide(domain, message, user):
        is_right = domain.check_encoded_password(message, user, Digest.encode_password(user, REALM, "secret"))
        domain.answer(message, user if is_right else None)

    def put_off(domain, message, user):
        domain.defer(message)
        GLib.idle_add(decide, domain, message, user)

    domain = Digest(realm=REALM, add_path="/")
    domain.set_auth_callback(put_off)
    url = guard(server, domain)
    credentials = digest(new_nonce(url))
    assert [outcome(url, credentials) for _ in range(2)] == [200, "stale"]
