"""Shares a folder: lists it, serves its files, and takes uploads of any size.

bisque-run python3 share.py FOLDER [PORT]
"""

import html
import os
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

import gi

gi.require_version("Soup", "3.0")
from gi.repository import Gio, GLib, Soup

FOLDER = Path(sys.argv[1])
PAGE = """<!doctype html><title>Files</title><ul>{}</ul><form action=/upload method=post enctype=multipart/form-data>
<input type=file name=file multiple required aria-label=Files> <button>Upload</button></form>"""


def list_files(_server: Soup.Server, message: Soup.ServerMessage, path: str, _query: object) -> None:
    if path != "/":
        return message.set_status(Soup.Status.NOT_FOUND)
    names = sorted(os.fsencode(file.name) for file in FOLDER.glob("[!.]*") if file.is_file())
    links = (f'<li><a href="/files/{quote(name)}">{html.escape(name.decode(errors="replace"))}</a>' for name in names)
    message.set_response("text/html; charset=utf-8", Soup.MemoryUse.COPY, PAGE.format("".join(links)).encode())
    message.set_status(Soup.Status.OK)


def sandbox(_server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: object) -> None:
    message.get_response_headers()["Content-Security-Policy"] = "sandbox"  # An uploaded page runs no scripts.


async def upload(_server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: object) -> None:
    headers = message.get_request_headers()
    if headers.get("Origin") not in (None, f"http://{headers.get('Host')}"):  # Another site's form.
        return message.set_status(Soup.Status.FORBIDDEN)
    form = Soup.MultipartInputStream.new_for_form(headers, message.get_request_stream())
    try:
        while (part := await Soup.call_async(form.next_part_async, 0)) and (fields := form.get_headers()):
            _, _, params = fields.get_content_disposition()
            if name := (params or {}).get("filename"):  # Bisque has made the name safe.
                with tempfile.NamedTemporaryFile(dir=FOLDER, prefix=".") as file:
                    while data := (await Soup.call_async(part.read_bytes_async, 1 << 18, 0)).get_data():
                        file.write(data)
                    file.flush()
                    os.link(file.name, FOLDER / name)  # Only a whole file appears, and none is replaced.
        message.set_redirect(Soup.Status.SEE_OTHER, "/")
    except FileExistsError:
        message.set_status(Soup.Status.CONFLICT)
    except GLib.Error:
        message.set_status(Soup.Status.BAD_REQUEST)


server = Soup.Server(compression_enabled=True, http2_enabled=True)
server.add_handler("/", list_files)
server.add_early_handler("/files", sandbox)
server.add_folder_handler("/files", Gio.File.new_for_path(str(FOLDER)))
server.add_early_handler("/upload", upload)
server.listen_local(int(sys.argv[2]) if len(sys.argv) > 2 else 0, Soup.ServerListenOptions.IPV4_ONLY)
print("Listening on", server.get_uris()[0].to_string(), flush=True)
GLib.MainLoop().run()
