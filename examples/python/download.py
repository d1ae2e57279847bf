"""Downloads a URL of any size into a file, with a progress bar.

bisque-run python3 download.py URL FILE
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import gi

gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup

BLOCK_SIZE = 256 * 1024
BAR_WIDTH = 40


def show_progress(received: int, total: int) -> None:
    """`total` is 0 when the server did not say."""
    bar = f"[{'#' * (BAR_WIDTH * received // total):{BAR_WIDTH}}] {received / total:4.0%} " if total else ""
    print(f"\r{bar}{GLib.format_size(received):12}", end="", file=sys.stderr, flush=True)


def download(message: Soup.Message, destination: Path) -> None:
    session = Soup.Session(timeout=30)
    # Content-Length counts compressed bytes, so ask for none.
    message.disable_feature(Soup.ContentDecoder)
    body = session.send(message)
    if message.get_status() != Soup.Status.OK:
        sys.exit(f"{message.get_status():d} {message.get_reason_phrase()}")
    total = message.get_response_headers().get_content_length()

    # A download that fails leaves the destination as it was.
    with TemporaryDirectory(dir=destination.parent) as directory:
        partial = Path(directory, "partial")
        with partial.open("wb") as file:
            while block := body.read_bytes(BLOCK_SIZE).get_data():
                file.write(block)
                show_progress(file.tell(), total)
        partial.replace(destination)
    print(file=sys.stderr)


def main() -> None:
    message = Soup.Message.new("GET", sys.argv[1]) if len(sys.argv) == 3 else None
    if message is None:
        sys.exit("Usage: download.py URL FILE")
    try:
        download(message, Path(sys.argv[2]))
    except GLib.Error as error:
        sys.exit(f"\n{error.message}")
    except OSError as error:
        sys.exit(f"\n{error}")


if __name__ == "__main__":
    main()
