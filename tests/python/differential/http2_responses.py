"""A session gets a generated HTTP/2 response, through a generated sequence of calls."""

import gzip
import os
import ssl

import hpack
from fetching import Peer, fetch
from hyperframe.frame import DataFrame, Frame, GoAwayFrame, HeadersFrame, RstStreamFrame, SettingsFrame
from observing import Traits

TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
TLS.load_cert_chain(os.environ["CERTIFICATE"], os.environ["KEY"])
TLS.set_alpn_protocols(["h2"])

TEXT = b"The quick brown fox jumps over the lazy dog."
OK = {":status": "200"}
# A response is a list of heads, pieces of the body and other frames. A last head or piece ends the stream.
# None is malformed or has a trailer, since libsoup then waits for ever.
ODD = {
    "empty-pieces": [OK, b"", TEXT, b"", b""],
    "padded-value": [OK | {"x-a": " b "}, TEXT],
    "latin-1-value": [OK | {"x-a": b"caf\xe9"}, TEXT],
    "reset-first": [RstStreamFrame(1, error_code=2)],
    "refused": [RstStreamFrame(1, error_code=7)],
    "go-away-first": [GoAwayFrame(last_stream_id=0)],
}
STATUSES = {str(code): {} for code in (200, 204, 304, 404)}
STATUSES |= {str(code): {"location": "/next"} for code in (302, 303, 307)}
STATUSES |= {"401": {"www-authenticate": 'Basic realm="r"'}}


def ordinary_response(traits):
    interim = traits.pick("interim", {"none": [], "103": [{":status": "103", "link": "</a>"}]})
    head = traits.pick("status", STATUSES)
    head = {":status": traits["status"], **head, "content-type": "text/plain"}
    body = traits.pick("body", {"empty": b"", "text": TEXT})
    if traits.pick("coding", ["none", "gzip"]) == "gzip":
        head, body = head | {"content-encoding": "gzip"}, gzip.compress(body, mtime=0)
    if traits["status"] != "204" and traits.pick("framing", ["length", "none"]) == "length":
        head["content-length"] = str(len(body))
    has_body = body and traits["method"] != "HEAD" and traits["status"] not in ("204", "304")
    return [*interim, head, *([body[:3], body[3:]] if has_body else [])]


def encode(response, stream, encoder):
    for number, part in enumerate(response, 1):
        end = ["END_STREAM"] * (number == len(response))
        if isinstance(part, dict):
            part = HeadersFrame(stream, encoder.encode(part), flags=["END_HEADERS", *end])
        elif isinstance(part, bytes):
            part = DataFrame(stream, part, flags=end)
        yield part.serialize()


def read_frames(data):
    data.read(len(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"))
    while head := data.read(9):
        frame, length = Frame.parse_frame_header(memoryview(head))
        frame.parse_body(memoryview(data.read(length)))
        yield frame


class Http2Peer(Peer):
    """Gives the first request the response, and any other a plain one."""

    scheme = "https"

    def __init__(self, response):
        self.response = response
        super().__init__()

    def serve(self, end, number):
        encoder, decoder, request = hpack.Encoder(), hpack.Decoder(), {}
        with TLS.wrap_socket(end, server_side=True) as end, end.makefile("rb") as data:
            end.sendall(SettingsFrame().serialize() + SettingsFrame(flags=["ACK"]).serialize())
            for frame in read_frames(data):
                if isinstance(frame, HeadersFrame):
                    request = dict(decoder.decode(frame.data)) | {":authority": "peer", "body": ""}
                    request["accept-encoding"] = request["accept-encoding"].removesuffix(", zstd")  # new in 3.8
                elif isinstance(frame, DataFrame):
                    request["body"] += frame.data.decode()
                if "END_STREAM" in frame.flags:
                    self.requests.append((number, request))
                    plain = [OK] if request[":method"] == "HEAD" else [OK, b"hello"]
                    response = self.response if len(self.requests) == 1 else plain
                    end.sendall(b"".join(encode(response, frame.stream_id, encoder)))


def scenario(random):
    traits = Traits(random)
    if random.random() < 0.25:
        response = traits.pick("odd", ODD)
    else:
        traits.pick("method", ["GET", "HEAD", "POST"])
        response = ordinary_response(traits)
    # How far libsoup gets with a cancelled stream depends on timing.
    return fetch(traits, lambda: Http2Peer(response), may_cancel=False)
