"""The client's AuthManager with Basic, Digest and subclasses."""

import pytest
from auth_support import DOMAINS, Request, basic, challenge, guard, hashed, make_domain, parameters
from harness import Gio, GLib, GObject, Soup, in_thread, listen, run_until, wait_for_result

ADA = "ada:secret"


@pytest.fixture
def session():
    session = Soup.Session()
    yield session
    session.abort()


def answering(server, respond):
    """The URL of a server that calls `respond(message, credentials)`, with 200 as the default."""

    def handle(_server, message, _path, _query):
        message.set_status(200)
        respond(message, message.get_request_headers().get_one("Authorization"))

    server.add_handler(None, handle)
    return listen(server)


@pytest.mark.parametrize("kind", DOMAINS)
def test_a_wrong_password_is_asked_for_again_and_the_right_one_is_remembered(server, session, kind):
    url = guard(server, make_domain(kind))
    first = Request(url, "ada:wrong", ADA).send(session)
    assert (first.body, [retrying for _, retrying in first.asked]) == (b"ada", [False, True])
    second = Request(url + "/a b?c").send(session)
    assert (second.body, second.asked, len(second.sent)) == (b"ada", [], 1)

    session.get_feature(Soup.AuthManager).clear_cached_credentials()
    assert Request(url).send(session).sent == [None]


def test_the_strongest_scheme_and_algorithm_are_used(server, session):
    url = guard(server, make_domain(Soup.AuthDomainBasic), make_domain(Soup.AuthDomainDigest, sha256_enabled=True))
    request = Request(url, ADA).send(session)
    assert (request.body, parameters(request.sent[1])["algorithm"]) == (b"ada", "SHA-256")


def test_credentials_go_unasked_only_to_their_directory_and_origin(server, serve, session):
    url = guard(server, make_domain(Soup.AuthDomainBasic, "/a/"))
    other = serve(lambda _: None)
    Request(url + "/a/page", ADA).send(session)
    targets = (url + "/a/b/c", url + "/ab", url + "/", other.url("/a/page"))
    assert [Request(target).send(session).sent for target in targets] == [[basic()], [None], [None], [None]]


@pytest.mark.parametrize("flags", [None, Soup.MessageFlags.DO_NOT_USE_AUTH_CACHE])
def test_a_login_in_the_uri_does_not_follow_a_redirect_to_another_origin(server, serve, session, flags):
    other = serve(lambda it: it.add_auth_domain(make_domain(Soup.AuthDomainBasic)))
    server.add_handler("/away", lambda _server, message, *_: message.set_redirect(302, other.url()))
    url = guard(server, make_domain(Soup.AuthDomainBasic))
    request = Request(url.replace("//", f"//{ADA}@") + "/away", flags=flags).send(session)
    assert (request.status, request.sent) == (401, [None, basic(), None])


def test_a_login_in_the_uri_is_unescaped_and_leaves_the_uri(server, session):
    url = guard(server, make_domain(Soup.AuthDomainDigest))
    request = Request(url.replace("//", "//%61da:s%65cret@")).send(session)
    assert (request.body, request.asked, request.message.get_uri().get_userinfo()) == (b"ada", [], None)


def test_use_auth_sends_credentials_before_any_challenge(server, session):
    url = guard(server, make_domain(Soup.AuthDomainBasic))
    auth = Soup.AuthBasic()
    auth.authenticate("ada", "secret")
    session.get_feature(Soup.AuthManager).use_auth(GLib.Uri.parse(url, GLib.UriFlags.NONE), auth)
    assert Request(url + "/page").send(session).sent == [basic()]


@pytest.mark.parametrize("kind", DOMAINS)
@pytest.mark.parametrize(
    ("answer", "status"), [(lambda it: it.authenticate("ada", "secret"), 200), (Soup.Auth.cancel, 401)]
)
def test_one_late_answer_serves_every_waiting_message(server, session, kind, answer, status):
    url, auths, done = guard(server, make_domain(kind)), [], []
    for _ in range(2):
        message = Soup.Message.new("GET", url)
        message.connect("authenticate", lambda _message, auth, _retrying: auths.append(auth) or True)
        message.connect("finished", lambda message: done.append(message.get_status()))
        session.send_and_read_async(message, 0, None, None)
    run_until(lambda: len(auths) == 2)
    assert (auths[0], done) == (auths[1], [])
    in_thread(answer, auths[0])
    run_until(lambda: len(done) == 2)
    assert done == [status, status]


def test_a_late_refusal_of_an_old_password_does_not_discard_the_new_one(server, session):
    def hold_wrong_ones(domain, message, _user, password):
        return password == "secret" or domain.defer(message) or held.append(message)

    domain, held, done = make_domain(Soup.AuthDomainBasic), [], []
    domain.set_auth_callback(hold_wrong_ones)
    url = guard(server, domain).replace("//", "//ada:wrong@")
    requests = [Request(url, ADA) for _ in range(2)]
    for count, request in enumerate(requests, 1):
        session.send_and_read_async(request.message, 0, None, lambda *_: done.append(True))
        run_until(lambda count=count: len(held) == count)
    for count, message in enumerate(reversed(held), 1):
        domain.answer(message, None)
        run_until(lambda count=count: len(done) == count)
    assert [(request.status, request.asked) for request in requests] == [(200, []), (200, [("Basic", True)])]


@pytest.mark.parametrize(("realms", "freed"), [(32, 0), (33, 32)])
def test_realms_that_never_got_a_password_do_not_pile_up(server, session, realms, freed):
    url = answering(server, lambda message, _: challenge(message, f"Basic realm={len(references)}"))
    references = []
    for _ in range(realms):
        message = Soup.Message.new("GET", url)
        message.connect("authenticate", lambda _message, auth, _retrying: references.append(auth.weak_ref()))
        wait_for_result(session.send_and_read_async, message, 0, None)
    assert sum(reference() is None for reference in references) == freed


def test_a_blocking_call_does_not_wait_for_a_late_answer(serve, session):
    message = Soup.Message.new("GET", serve(lambda it: it.add_auth_domain(make_domain(Soup.AuthDomainBasic))).url())
    message.connect("authenticate", lambda *_: True)
    session.send_and_read(message)
    assert message.get_status() == 401


def test_a_stale_nonce_is_renewed_without_asking(server, session):
    domain = make_domain(Soup.AuthDomainDigest)
    url = guard(server, domain)
    Request(url, ADA).send(session)
    domain.set_secret(b"another secret, as after a restart")
    request = Request(url).send(session)
    assert (request.body, request.asked, request.schemes) == (b"ada", [], ["Digest", "Digest"])


def test_a_hundred_digest_requests_at_once_share_a_nonce(server):
    session, refusals, bodies = Soup.Session(max_conns_per_host=10), [], []
    url = guard(server, make_domain(Soup.AuthDomainDigest))
    Request(url, ADA).send(session)
    for _ in range(100):
        message = Soup.Message.new("GET", url)
        message.connect("restarted", refusals.append)
        session.send_and_read_async(message, 0, None, lambda _, it: bodies.append(session.send_and_read_finish(it)))
    run_until(lambda: len(bodies) == 100)
    assert ({body.get_data() for body in bodies}, refusals) == ({b"ada"}, [])


def test_the_next_nonce_is_taken_up(server, session):
    def respond(message, credentials):
        if not credentials:
            challenge(message, 'Digest realm="r", nonce="first", qop="auth"')
        message.get_response_headers().append("Authentication-Info", 'nextnonce="second"')

    url = answering(server, respond)
    Request(url, ADA).send(session)
    sent = [parameters(Request(url).send(session).sent[0]) for _ in range(2)]
    assert [(it["nonce"], it["nc"]) for it in sent] == [("second", "00000001"), ("second", "00000002")]


@pytest.mark.parametrize(
    ("options", "algorithm"),
    [
        ("", "md5"),
        (', qop="auth-int, auth", algorithm=MD5-sess', "md5"),
        (", qop=auth, algorithm=sha-256-SESS", "sha256"),
    ],
)
def test_digest_variants_follow_the_rfc(options, algorithm):
    message = Soup.Message.new("PUT", "http://example.org/a?b")
    auth = Soup.Auth.new(Soup.AuthDigest, message, f'Digest realm="r", nonce="n", opaque="o"{options}')
    auth.authenticate("zoë", "é")
    sent = parameters(auth.get_authorization(message))

    def h(*parts):
        return hashed(*parts, algorithm=algorithm)

    secret, target = h("zoë", "r", "é"), h("PUT", "/a?b")
    if options:
        assert sent["response"] == h(h(secret, "n", sent["cnonce"]), "n", "00000001", sent["cnonce"], "auth", target)
    else:
        assert sent["response"] == h(secret, "n", target)
    assert (sent["username*"], sent["opaque"]) == ("UTF-8''zo%C3%AB", "o")


@pytest.mark.parametrize(
    ("options", "password", "encoding"), [("", "é", "latin-1"), ("", "€", "utf-8"), (", charset=UTF-8", "é", "utf-8")]
)
def test_the_character_set_of_basic(options, password, encoding):
    message = Soup.Message.new("GET", "http://example.org/")
    auth = Soup.Auth.new(Soup.AuthBasic, message, f"Basic realm=r{options}")
    auth.authenticate("ada", password)
    assert auth.get_authorization(message) == basic(f"ada:{password}".encode(encoding))


@pytest.mark.parametrize(("unusable", "schemes"), [(31, [None, "Basic"]), (32, [None])])
def test_unusable_challenges_are_passed_over_up_to_the_limit(server, session, unusable, schemes):
    lines = ["Digest realm=r, nonce=n, algorithm=X", "Digest realm=r, nonce=n, qop=auth-conf", 'Other a="b, Basic c"']
    line = ", ".join([*(lines * 11)[:unusable], "Basic realm=r"])
    url = answering(server, lambda message, credentials: credentials or challenge(message, line))
    assert Request(url, ADA).send(session).schemes == schemes


def test_a_server_that_is_always_stale_ends_in_an_error(server, session):
    url = answering(server, lambda message, _: challenge(message, "Digest realm=r, nonce=n, stale=true"))
    with pytest.raises(GLib.Error) as failure:
        Request(url, ADA).send(session)
    assert failure.value.code == Soup.SessionError.TOO_MANY_RESTARTS


@pytest.mark.parametrize("kind", DOMAINS)
@pytest.mark.parametrize("userinfo", ["", f"{ADA}@"])
def test_a_proxy_gets_its_credentials_and_nobody_else_does(server, serve, kind, userinfo):
    proxy, origin = guard(server, make_domain(kind, proxy=True)), serve(lambda _: None)
    session = Soup.Session(proxy_resolver=Gio.SimpleProxyResolver.new(proxy.replace("//", "//" + userinfo), None))
    first = Request(origin.url("/a"), ADA).send(session)
    assert (first.body, len(first.asked), first.sent) == (b"ada", 0 if userinfo else 1, [None, None])
    second = Request(origin.url("/b")).send(session)
    assert (second.body, len(second.sent)) == (b"ada", 1)

    session.set_proxy_resolver(None)
    session.abort()
    assert second.send(session).status == 404
    assert second.header("Proxy-Authorization") is None


@pytest.mark.parametrize("kind", DOMAINS)
def test_a_tunnel_is_asked_for_with_the_proxys_credentials_alone(server, kind):
    seen = []

    def refuse(_server, message, *_):
        headers = message.get_request_headers()
        seen.append((message.get_method(), message.get_auth_user(), headers.get_one("Authorization")))
        message.set_status(403)

    server.add_auth_domain(make_domain(kind, proxy=True))
    server.add_handler(None, refuse)
    proxy = listen(server)
    session = Soup.Session(proxy_resolver=Gio.SimpleProxyResolver.new(proxy, None))
    request = Request(proxy.replace("http://", "https://bob:other@"), ADA).send(session)
    assert (request.status, seen) == (403, [("CONNECT", "ada", None)])


def test_an_origin_cannot_ask_for_proxy_credentials(server, session):
    request = Request(guard(server, make_domain(Soup.AuthDomainBasic, proxy=True)), ADA).send(session)
    assert (request.status, request.asked) == (407, [])


class Bearer(Soup.Auth):
    scheme_name = GObject.Property(type=str, default="Bearer")
    strength = GObject.Property(type=int, default=9)
    token = None

    def do_update(self, _message, _parameters):
        self.token = None
        return self.get_parameter("scope") == "read"

    def do_authenticate(self, _username, password):
        self.token = password

    def do_is_authenticated(self):
        return self.token is not None

    def do_get_authorization(self, _message):
        return f"Bearer {self.token}"

    def do_get_protection_space(self, _uri):
        return ["/api"]


def test_a_scheme_written_in_python(server, session, capfd):
    url = answering(
        server, lambda it, sent: sent == "Bearer right" or challenge(it, "Basic realm=r, Bearer Scope=read")
    )
    session.add_feature_by_type(Bearer)
    request = Request(url + "/api/a/b", ":wrong", ":right").send(session)
    assert (request.status, request.asked) == (200, [("Bearer", False), ("Bearer", True)])
    assert Request(url + "/api/c").send(session).sent == ["Bearer right"]

    session.remove_feature_by_type(Bearer)
    assert Request(url + "/other").send(session).asked == [("Basic", False)]
    assert "CRITICAL" not in capfd.readouterr().err


def test_a_scheme_may_be_initable():
    class InitableAuth(Soup.Auth, Gio.Initable):
        scheme_name = GObject.Property(type=str, default="Token", flags=GObject.ParamFlags.READABLE)

    auth = Soup.Auth.new(InitableAuth, Soup.Message.new("GET", "http://localhost/"), 'Token realm="r"')
    assert auth.get_realm() == "r"
