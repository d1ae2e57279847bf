"""The client's Digest against devices that bend the rules. Python reads and writes their headers as Latin-1."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from auth_support import Request, basic, parameters
from harness import Gio, GLib, Soup

ADA = "ada:secret"
HASHES = {"MD5": "md5", "SHA256": "sha256", "SHA512256": "sha512_256"}
BOTH = [f'Digest realm="cam", nonce="n", qop="auth", algorithm={name}' for name in ("SHA-256", "MD5")]


class Device(BaseHTTPRequestHandler):
    """Lets in ada:secret, if its server's `accepts` agrees to the Digest parameters or to "Basic"."""

    protocol_version = "HTTP/1.1"

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        header = self.headers.get("Authorization", "")
        claim = parameters(header)
        if header.startswith("Digest "):
            self.server.seen.append(claim["algorithm"])
            is_in = self.is_proven(claim, body) and self.server.accepts(claim)
        else:
            self.server.seen.append(header.partition(" ")[0])
            is_in = header == basic() and self.server.accepts("Basic")
        self.send_response(200 if is_in else 401)
        for challenge in [] if is_in else self.server.challenges:
            self.send_header("WWW-Authenticate", challenge)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def is_proven(self, claim, body):
        def hashed(*parts):
            name = HASHES[claim["algorithm"].replace("-", "")]
            return hashlib.new(name, ":".join(parts).encode("latin-1")).hexdigest()

        realm = self.server.realm
        user = hashed("ada", realm) if claim.get("userhash") == "true" else "ada"
        covered = [hashed(body.decode("latin-1"))] if claim.get("qop") == "auth-int" else []
        counted = [claim["nc"], claim["cnonce"], claim["qop"]] if "qop" in claim else []
        target = hashed("GET", claim["uri"], *covered)
        response = hashed(hashed("ada", realm, "secret"), claim["nonce"], *counted, target)
        return (claim["username"], claim["realm"], claim["response"]) == (user, realm, response)

    def log_message(self, *_):
        pass


@pytest.fixture
def device():
    with ThreadingHTTPServer(("127.0.0.1", 0), Device) as server:
        server.realm, server.seen, server.accepts = "cam", [], lambda _: True
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def session():
    session = Soup.Session()
    yield session
    session.abort()


@pytest.mark.parametrize(
    ("challenges", "expected"),
    [
        (['Digest , realm="cam", nonce="n"'], {}),
        (['Digest realm="cam" nonce="n"; qop="auth"'], {"qop": "auth"}),
        (['Digest realm="cam"', 'nonce="n", opaque="o"'], {"opaque": "o"}),
        (["Digest realm=cam, qop=auth,auth-int, nonce=n"], {"qop": "auth"}),
        (['Digest realm="cam", nonce="n", qop="", algorithm=""'], {"algorithm": "MD5"}),
        (['Digest realm="cam", nonce="n", algorithm=SHA256'], {"algorithm": "SHA256"}),
        (['Digest realm="cam", nonce="n", qop=auth, algorithm=SHA-512-256, userhash=true'], {"userhash": "true"}),
        (['Digest realm="cam", nonce="n", qop="auth-int"'], {"qop": "auth-int"}),
    ],
)
def test_a_loose_or_rare_challenge_is_answered(device, session, challenges, expected):
    device.challenges, device.accepts = challenges, lambda claim: expected.items() <= claim.items()
    request = Request(device.url, ADA)
    request.message.set_request_body_from_bytes("text/plain", GLib.Bytes(b"pan left"))
    assert request.send(session).status == 200


def test_a_challenge_without_a_realm_has_an_empty_one(device, session):
    device.realm, device.challenges = "", ['Digest nonce="n"']
    assert Request(device.url, ADA).send(session).status == 200


def test_auth_int_of_a_stream_ends_with_the_401(device, session):
    device.challenges = ['Digest realm="cam", nonce="n", qop="auth-int"']
    request = Request(device.url, ADA)
    request.message.set_request_body("text/plain", Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(b"a")), 1)
    assert (request.send(session).status, device.seen) == (401, [""])


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_a_realm_is_text_to_the_program_and_goes_back_as_it_came(device, session, encoding):
    device.realm, realms = "Caméra".encode(encoding).decode("latin-1"), []
    device.challenges = [f'Digest realm="{device.realm}", nonce="\xff", opaque="\xfe", qop=auth']
    device.accepts = lambda claim: (claim["nonce"], claim["opaque"]) == ("\xff", "\xfe")
    message = Soup.Message.new("GET", device.url)

    def authenticate(_message, auth, retrying):
        if not retrying:
            auth.authenticate("ada", "secret")
        realms.append((auth.get_realm(), auth.get_parameter("nonce"), "Cam" in auth.get_authorization(message)))

    message.connect("authenticate", authenticate)
    session.send_and_read(message, None)
    assert (message.get_status(), realms) == (200, [("Caméra", "ÿ", True)])


def test_the_next_algorithm_is_tried_without_asking_and_then_kept(device, session):
    device.challenges, device.accepts = BOTH, lambda claim: claim["algorithm"] == "MD5"
    first, second = Request(device.url, ADA).send(session), Request(device.url).send(session)
    assert (first.asked, second.status, device.seen) == ([("Digest", False)], 200, ["", "SHA-256", "MD5", "MD5"])


def test_basic_is_tried_last_and_then_kept(device, session):
    device.challenges, device.accepts = [*BOTH, 'Basic realm="cam"'], lambda claim: claim == "Basic"
    first, second = Request(device.url, ADA).send(session), Request(device.url).send(session)
    assert (first.asked, second.status) == ([("Digest", False)], 200)
    assert device.seen == ["", "SHA-256", "MD5", "Basic", "Basic"]


def test_a_wrong_password_is_asked_for_once_and_the_next_starts_from_the_strongest(device, session):
    device.challenges = [*BOTH, 'Basic realm="cam"']
    request = Request(device.url, "ada:wrong", ADA).send(session)
    assert (request.status, request.asked) == (200, [("Digest", False), ("Digest", True)])
    assert device.seen == ["", "SHA-256", "MD5", "Basic", "SHA-256"]


@pytest.mark.parametrize("obstacle", ["a network", "a tunnel", "another realm", "no AuthBasic"])
def test_a_password_given_for_digest_stays_hidden(device, session, obstacle):
    url, realm = device.url, "other" if obstacle == "another realm" else "cam"
    device.challenges, device.accepts = [*BOTH, f'Basic realm="{realm}"'], lambda claim: claim == "Basic"
    if obstacle == "a network":
        session.set_proxy_resolver(Gio.SimpleProxyResolver.new(device.url, None))
        url = "http://camera.invalid/"
    elif obstacle == "a tunnel":
        session = Soup.Session(remote_connectable=Gio.NetworkAddress.parse_uri(device.url, 0))
        url = "http://camera.invalid/"
    elif obstacle == "no AuthBasic":
        session.remove_feature_by_type(Soup.AuthBasic)
    assert (Request(url, ADA).send(session).status, device.seen) == (401, ["", "SHA-256", "MD5"])


def test_a_login_that_has_worked_is_not_tried_in_weaker_ways(device, session):
    device.challenges = [*BOTH, 'Basic realm="cam"']
    Request(device.url, ADA).send(session)
    device.accepts = lambda claim: claim == "Basic"
    refused = Request(device.url).send(session)
    assert (refused.status, refused.asked, device.seen) == (401, [("Digest", True)], ["", "SHA-256", "SHA-256"])
