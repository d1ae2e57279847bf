"""Lets PyGObject find the typelib and the library in this folder. Python imports it at start-up, through bisque.pth."""

import os

_FOLDER = os.path.dirname(__file__)

# PyGObject has no other way to add a folder before it is imported itself.
if _FOLDER not in (_paths := os.environ.get("GI_TYPELIB_PATH", "")).split(":"):
    os.environ["GI_TYPELIB_PATH"] = f"{_FOLDER}:{_paths}".rstrip(":")


def load() -> None:
    """Once the library is loaded, the typelib finds it by its name."""
    import ctypes

    ctypes.CDLL(os.path.join(_FOLDER, "libbisque-1.0.so.0"))
