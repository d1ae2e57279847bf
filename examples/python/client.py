"""Prints the body at a URL, with a blocking call.

bisque-run python3 client.py URL
"""

import sys

import gi

gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup


def main() -> None:
    message = Soup.Message.new("GET", sys.argv[1]) if len(sys.argv) == 2 else None
    if message is None:
        sys.exit("Usage: client.py URL")
    try:
        body = Soup.Session(timeout=30).send_and_read(message)
    except GLib.Error as error:
        sys.exit(error.message)
    if message.get_status() != Soup.Status.OK:
        sys.exit(f"{message.get_status():d} {message.get_reason_phrase()}")
    sys.stdout.buffer.write(body.get_data() or b"")


if __name__ == "__main__":
    main()
