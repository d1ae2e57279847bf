"""PyGObject loads this with the Soup namespace. It makes a Status print as its number.

Newer PyGObject does that for every enum. Older ones print `<enum SOUP_STATUS_OK of type Soup.Status>`.
"""

from gi.module import get_introspection_module

__all__: list[str] = []

_soup = get_introspection_module("Soup")
# The same path may be in force in a process that has libsoup.
if hasattr(_soup, "IS_BISQUE"):
    _soup.Status.__str__ = int.__repr__
