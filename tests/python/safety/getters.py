"""Calls every getter of a value, and of what those return. A string that is not UTF-8 makes PyGObject raise."""

from functools import cache

from harness import GLib, GObject, Soup

PREFIXES = ("get_", "is_", "has_", "to_", "all_", "includes_")
IN = 0
called = set()
"""Each `Class.getter` that has been called."""


@cache
def getters_of(cls):
    """The names of the introspected methods that only read, and need no argument."""
    return {
        (base.__name__, method.get_name())
        for base in cls.__mro__
        if base.__module__ == "gi.repository.Soup"
        for method in base.__info__.get_methods()
        if method.get_name().startswith(PREFIXES)
        and method.is_method()
        and all(argument.get_direction() != IN for argument in method.get_arguments())
    }


def read_all(value, seen=None):
    seen = [] if seen is None else seen
    if isinstance(value, list | tuple):
        for item in value:
            read_all(item, seen)
    elif isinstance(value, GLib.Uri):
        for part in ("scheme", "userinfo", "user", "password", "host", "path", "query", "fragment"):
            getattr(value, f"get_{part}")()
        value.to_string()
    elif getters_of(type(value)) and not any(value is other for other in seen):
        seen.append(value)
        if isinstance(value, Soup.MessageHeaders):
            read_fields(value)
        for owner, name in sorted(getters_of(type(value))):
            called.add(f"{owner}.{name}")
            read_all(getattr(value, name)(), seen)
        if isinstance(value, GObject.Object):
            for spec in value.list_properties():
                if spec.flags & GObject.ParamFlags.READABLE and spec.value_type != GObject.TYPE_POINTER:
                    read_all(value.get_property(spec.name), seen)


def read_fields(headers):
    names = []
    headers.foreach(lambda name, _value: names.append(name))
    iterator = Soup.MessageHeadersIter.init(headers)
    for name in names:
        assert iterator.next()[1] == name
        assert headers.get_one(name) is not None
        value = headers.get_list(name)
        Soup.header_parse_quality_list(value)
        Soup.header_parse_param_list(value)
        Soup.header_parse_semi_param_list(value)
        Soup.form_decode(value)
