"""What the tests of authentication share."""

import base64
import hashlib
import http.client
import re
from urllib.parse import urlsplit

from harness import Soup, in_thread, listen, wait_for_result

REALM = "Staff"
DOMAINS = [Soup.AuthDomainBasic, Soup.AuthDomainDigest]


def greet(_server, message, _path, _query):
    message.set_status(200)
    message.set_response("text/plain", Soup.MemoryUse.COPY, (message.get_auth_user() or "nobody").encode())


def knows_ada(domain, message, user):
    return user == "ada" and domain.check_password(message, user, "secret")


def make_domain(kind, path="/", realm=REALM, **properties):
    """A domain that lets in ada:secret."""
    domain = kind(realm=realm, add_path=path, **properties)
    domain.set_generic_auth_callback(knows_ada)
    return domain


def guard(server, *domains):
    """Has the server greet users behind the domains. Returns its URL."""
    server.add_handler(None, greet)
    for domain in domains:
        server.add_auth_domain(domain)
    return listen(server)


def basic(pair=b"ada:secret"):
    return "Basic " + base64.b64encode(pair).decode()


def get(url, authorization=None):
    """One request with exactly these credentials. Returns the status and the challenges."""

    def exchange():
        parts = urlsplit(url)
        connection = http.client.HTTPConnection(parts.netloc)
        connection.request("GET", parts.path or "/", headers={"Authorization": authorization} if authorization else {})
        response = connection.getresponse()
        connection.close()
        return response.status, response.headers.get_all("WWW-Authenticate", [])

    return in_thread(exchange)


def parameters(header):
    return {name: quoted or bare for name, quoted, bare in re.findall(r'([\w*]+)=(?:"([^"]*)"|([^,]*))', header)}


def hashed(*parts, algorithm="md5"):
    return hashlib.new(algorithm, ":".join(parts).encode()).hexdigest()


def digest(nonce, count=1, uri="/", password="secret"):
    """Ada's credentials for a GET."""
    nc = f"{count:08x}"
    response = hashed(hashed("ada", REALM, password), nonce, nc, "c", "auth", hashed("GET", uri))
    return (
        f'Digest username="ada", realm="{REALM}", nonce="{nonce}", uri="{uri}", '
        f'qop=auth, nc={nc}, cnonce="c", response="{response}"'
    )


class Request:
    """A GET that answers `authenticate` with each login in turn, and records what happens."""

    def __init__(self, url, *logins, flags=None):
        self.message = Soup.Message.new("GET", url)
        self.logins = list(logins)
        self.asked = []
        self.sent = []
        self.body = None
        if flags:
            self.message.add_flags(flags)
        self.message.connect("authenticate", self._authenticate)
        self.message.connect("wrote-headers", lambda it: self.sent.append(self.header("Authorization")))

    def _authenticate(self, _message, auth, retrying):
        self.asked.append((auth.get_scheme_name(), retrying))
        if not self.logins:
            return False
        auth.authenticate(*self.logins.pop(0).split(":"))
        return True

    def header(self, name):
        return self.message.get_request_headers().get_one(name)

    def send(self, session):
        result = wait_for_result(session.send_and_read_async, self.message, 0, None)
        self.body = session.send_and_read_finish(result).get_data()
        return self

    @property
    def status(self):
        return self.message.get_status()

    @property
    def schemes(self):
        return [header and header.split()[0] for header in self.sent]


def challenge(message, *values):
    message.set_status(401)
    for value in values:
        message.get_response_headers().append("WWW-Authenticate", value)
