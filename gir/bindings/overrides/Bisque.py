"""PyGObject loads this with the Bisque namespace. It makes the library feel like Python; see docs/python.md."""

import sys

from gi.module import get_introspection_module

from ._bisque import install
from ._bisque.calls import call_async

__all__ = ["call_async"]

# The wheel's library is where the loader does not look.
if wheel := sys.modules.get("_bisque_library"):
    wheel.load()
install(get_introspection_module("Bisque"))
