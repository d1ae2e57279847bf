"""Either end of a WebSocket gets generated frames and calls, one at a time."""

import socket
import struct

from gi.repository import Gio, GLib, Soup
from observing import Traits, complained, run_until, settle

# The first byte and the payload of each frame.
FRAMES = {
    "text": [(0x81, "héllo".encode())],
    "empty-text": [(0x81, b"")],
    "binary": [(0x82, bytes(range(200)))],
    "fragments": [(0x01, b"a\xc3"), (0x00, b""), (0x80, b"\xa9b")],
    "ping-among-fragments": [(0x02, b"a"), (0x89, b"p"), (0x80, b"b")],
    "ping": [(0x89, b"abc")],
    "pong": [(0x8A, b"abc")],
}
LAST_FRAMES = {
    **{
        f"close-{code}": [(0x88, struct.pack(">H", code) + b"bye")]
        for code in (999, 1000, 1001, 1005, 1011, 1012, 3000)
    },
    "close-empty": [(0x88, b"")],
    "close-one-byte": [(0x88, b"\x03")],
    "close-bad-text": [(0x88, b"\x03\xe8\xff")],
    "bad-text": [(0x81, b"\xff")],
    "nul-in-text": [(0x81, b"a\0b")],
    "reserved-bit": [(0xC1, b"a")],
    "reserved-opcode": [(0x83, b"a")],
    "reserved-control": [(0x8B, b"a")],
    "stray-continuation": [(0x80, b"a")],
    "text-among-fragments": [(0x01, b"a"), (0x81, b"b")],
    "fragmented-ping": [(0x09, b"a")],
    "long-ping": [(0x89, bytes(126))],
}
CALLS = {
    "send-text": lambda connection: connection.send_text("héllo"),
    "send-binary": lambda connection: connection.send_binary(bytes(300)),
    "send-empty": lambda connection: connection.send_message(Soup.WebsocketDataType.BINARY, GLib.Bytes(b"")),
}
CLOSES = {"close()": (1000, None), "close(reason)": (1001, "bye"), "close(4000)": (4000, None)}


def encode(first, payload, masked):
    size = [len(payload)] if len(payload) < 126 else [126, *struct.pack(">H", len(payload))]
    return bytes([first, size[0] | 0x80 * masked, *size[1:]]) + bytes(4 * masked) + payload


def decode(data):
    while data:
        first, length, start = data[0], data[1] & 0x7F, 2
        if length == 126:
            length, start = int.from_bytes(data[2:4]), 4
        key, start = (data[start : start + 4], start + 4) if data[1] & 0x80 else (bytes(4), start)
        payload = bytes(byte ^ key[i % 4] for i, byte in enumerate(data[start : start + length]))
        yield [first, payload[:2] if first == 0x88 else payload]  # A reason may be the library's wording.
        data = data[start + length :]


def scenario(random):
    traits, events = Traits(random), []
    kind = traits.pick(
        "end", {"client": Soup.WebsocketConnectionType.CLIENT, "server": Soup.WebsocketConnectionType.SERVER}
    )
    steps = random.choices([*FRAMES, *CALLS], k=random.randrange(4))
    if random.random() < 0.3:
        steps += [random.choice(list(CLOSES)), random.choice(["text", "ping"]), "close-1000"]
    elif random.random() < 0.9:
        steps += [random.choice(list(LAST_FRAMES))]
    yield f"{traits} {' '.join(steps)}"

    # What is written to one of a pair of sockets can be read from the other at once.
    peer, own = socket.socketpair()
    stream = Gio.Socket.new_from_fd(own.detach()).connection_factory_create_connection()
    uri = GLib.Uri.parse("ws://localhost/", GLib.UriFlags.NONE)
    connection = Soup.WebsocketConnection(io_stream=stream, uri=uri, connection_type=kind)
    connection.connect("message", lambda _, kind, data: events.append(["message", kind, data.get_data()]))
    connection.connect("pong", lambda _, data: events.append(["pong", data.get_data()]))
    connection.connect("error", lambda _, error: events.append(["error", error.domain, error.code]))
    for name in ("closing", "closed"):
        connection.connect(name, lambda _, name=name: events.append([name, int(connection.get_state())]))

    with peer:
        peer.setblocking(False)
        for step in [*steps, "hang-up"]:
            if step in CALLS:
                CALLS[step](connection)
            elif step in CLOSES:
                connection.close(*CLOSES[step])
            elif step == "hang-up":
                peer.shutdown(socket.SHUT_WR)
                run_until(lambda: connection.get_state() == Soup.WebsocketState.CLOSED)
            else:
                peer.sendall(
                    b"".join(encode(*frame, traits["end"] == "server") for frame in (FRAMES | LAST_FRAMES)[step])
                )
            settle()
            try:
                sent = list(decode(peer.recv(1 << 16)))
            except (BlockingIOError, ConnectionResetError):
                sent = []
            state = [int(connection.get_state()), connection.get_close_code()]
            yield step, {"signals": list(events), "sent": sent, "state": state, "complained": complained()}
            events.clear()
            if connection.get_state() == Soup.WebsocketState.CLOSED:
                break
