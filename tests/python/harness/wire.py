"""Raw bytes of WebSockets and HTTP/2, for peers that send what no library would."""

import struct
import zlib

from .caps import MIB

FILLER = b"a" * MIB
UPGRADE = (
    b"GET /ws HTTP/1.1\r\nHost: test\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Extensions: permessage-deflate\r\n\r\n"
)


def websocket_frame(head, payload=b"", length=None, masked=True):
    """The key of a masked one is 0, which leaves the payload as it is."""
    length, mask = length or len(payload), 0x80 if masked else 0
    if length < 126:
        size = bytes([mask | length])
    else:
        size = struct.pack(">BQ", mask | 127, length) if length > 0xFFFF else struct.pack(">BH", mask | 126, length)
    return bytes([head]) + size + bytes(4 if masked else 0) + payload


def deflated(size):
    """So many letters as raw deflate blocks, none of which is the last."""

    def blocks(data):
        compressor = zlib.compressobj(wbits=-15)
        return compressor.compress(data) + compressor.flush(zlib.Z_SYNC_FLUSH)

    return blocks(FILLER) * (size // MIB) + blocks(FILLER[: size % MIB])


def websocket_floods(masked):
    """Ways past the default limits: what is sent first, what is then repeated, and the mebibytes that it may take."""

    def frame(*arguments):
        return websocket_frame(*arguments, masked=masked)

    return {
        "frame": (frame(0x82, b"", 1 << 40), FILLER, 0),
        "fragments": (frame(0x02, FILLER), frame(0x00, FILLER), 64),
        "deflate bomb": (frame(0xC2, deflated(1024 * MIB)), b"", 64),
        "deflate bomb in fragments": (frame(0x42, deflated(MIB)), frame(0x00, deflated(MIB)), 64),
    }


def http2_frame(kind, flags, stream, payload=b""):
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload


HTTP2 = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + http2_frame(4, 0, 0)
HTTP2_POST = b"\x83\x86\x84\x01\x04test"
# A field of 4,000 bytes, which each 0xbe then repeats.
HTTP2_FIELD = b"\x40\x01a\x7f\xa1\x1e" + b"a" * 4000
