"""Loads a URL in a WebKitGTK view. Prints the first title that the page sets, and stays open.

browse.py URL [CERTIFICATE TO ACCEPT]
"""

import sys

import gi

gi.require_versions({"Gtk": "3.0", "WebKit2": "4.1"})
from gi.repository import Gio, Gtk, WebKit2

view = WebKit2.WebView(web_context=WebKit2.WebContext.new_ephemeral())
for path in sys.argv[2:]:
    view.get_context().allow_tls_certificate_for_host(Gio.TlsCertificate.new_from_file(path), "127.0.0.1")
view.connect("notify::title", lambda *_: view.get_title() and print(view.get_title(), flush=True))
view.connect("load-failed", lambda _view, _event, _url, error: print(error.message, flush=True))
window = Gtk.Window(child=view)
window.show_all()
view.load_uri(sys.argv[1])
Gtk.main()
