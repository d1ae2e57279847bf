"""PyGObject loads this with the Soup namespace. It makes the library feel like Python; see docs/python.md."""

import ctypes

from gi.module import get_introspection_module

__all__: list[str] = []

_soup = get_introspection_module("Soup")
# The same path may be in force in a process that has libsoup's typelib, or ours with libsoup's library.
if hasattr(_soup, "IS_BISQUE") and not hasattr(ctypes.CDLL("libsoup-3.0.so.0"), "soup_server_listen_fd"):
    IS_BISQUE = False
    __all__ += ["IS_BISQUE"]
elif hasattr(_soup, "IS_BISQUE"):
    from ._bisque import install
    from ._bisque.calls import call_async

    __all__ += ["call_async"]
    install(_soup)
