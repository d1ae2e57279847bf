"""Changes the introspected classes in place, so that they keep their identity and their names."""

import functools
from collections.abc import Callable
from typing import Any

from . import handlers, headers


def install(soup: Any) -> None:
    # Newer PyGObject prints every enum as its number.
    soup.Status.__str__ = int.__repr__

    def copy(use: object) -> object:
        """Python's memory cannot be taken or borrowed: PyGObject frees it when the call returns."""
        return soup.MemoryUse.COPY if use in (soup.MemoryUse.STATIC, soup.MemoryUse.TAKE) else use

    convert(soup.ServerMessage, "set_response", 1, "resp_use", copy)

    convert(soup.Server, "add_handler", 1, "callback", handlers.request_handler)
    convert(soup.Server, "add_early_handler", 1, "callback", handlers.request_handler)
    convert(soup.Server, "add_websocket_handler", 3, "callback", handlers.websocket_handler)
    convert(soup.AuthDomain, "set_filter", 0, "filter", handlers.auth_filter)
    convert(soup.AuthDomain, "set_generic_auth_callback", 0, "auth_callback", handlers.password_check)
    convert(soup.AuthDomainBasic, "set_auth_callback", 0, "callback", handlers.password_check)

    for name, method in vars(headers.HeaderMapping).items():
        if callable(method):
            setattr(soup.MessageHeaders, name, method)


def convert(owner: type, name: str, position: int, keyword: str, change: Callable[[Any], object]) -> None:
    """Passes one argument of a method through `change`, whether it comes by position or by keyword."""
    introspected = getattr(owner, name)

    @functools.wraps(introspected, updated=())
    def method(self: object, *arguments: object, **keywords: object) -> object:
        if position < len(arguments):
            arguments = (*arguments[:position], change(arguments[position]), *arguments[position + 1 :])
        elif keyword in keywords:
            keywords[keyword] = change(keywords[keyword])
        return introspected(self, *arguments, **keywords)

    setattr(owner, name, method)
