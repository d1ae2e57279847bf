"""A server that counts what it is asked, and a client with a cache."""

from dataclasses import dataclass, field

from harness import Soup

FRESH = {"Cache-Control": "max-age=3600"}
STALE = {"Cache-Control": "max-age=0", "ETag": '"1"'}


@dataclass
class Origin:
    """Answers with `fields`, and with `body` or else the number of the request."""

    fields: dict = field(default_factory=lambda: FRESH)
    body: bytes | None = None
    status: int = 200
    requests: list = field(default_factory=list)
    url: str = ""

    def handle(self, _server, message, _path, _query):
        request = {"port": message.get_remote_address().get_port()}
        message.get_request_headers().foreach(request.__setitem__)
        self.requests.append(request)
        for name, value in self.fields.items():
            message.get_response_headers().append(name, value)
        if request.get("If-None-Match", "") == self.fields.get("ETag"):
            message.set_status(304, None)
        else:
            message.set_status(self.status, None)
            message.get_response_body().append(str(len(self.requests)).encode() if self.body is None else self.body)
            message.get_response_body().complete()


class Client:
    def __init__(self, origin, directory, cache_class=Soup.Cache):
        self.origin = origin
        self.cache = cache_class(cache_dir=str(directory))
        self.session = Soup.Session()
        self.session.add_feature(self.cache)

    def message(self, path="/", method="GET", **fields):
        self.last = Soup.Message.new(method, self.origin.url + path)
        for name, value in fields.items():
            self.last.get_request_headers().append(name.replace("_", "-"), value)
        return self.last

    def get(self, path="/", method="GET", **fields):
        return self.session.send_and_read(self.message(path, method, **fields), None).get_data().decode()

    def header(self, name):
        return self.last.get_response_headers().get_one(name)
