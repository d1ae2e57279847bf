"""The methods that make MessageHeaders a mapping from names, in any case, to values."""

from collections.abc import Iterator
from typing import Any

TOKEN_CHARACTERS = frozenset("!#$%&'*+-.^_`|~0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
MISSING: Any = object()


def fields(headers: Any) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    headers.foreach(lambda name, value: found.append((name, value)))
    return found


def check(name: object, value: object) -> None:
    if not isinstance(name, str) or not isinstance(value, str):
        raise TypeError(f"a header's name and value are strings, not {name!r} and {value!r}")
    if not name or not TOKEN_CHARACTERS.issuperset(name):
        raise ValueError(f"{name!r} is not a header name")
    if any(character in value for character in "\r\n\0"):
        raise ValueError(f"the value of {name} holds a line break or a NUL")


class HeaderMapping:
    def __getitem__(self: Any, name: str) -> Any:
        """The values of a repeated field are joined with commas."""
        if name not in self:
            raise KeyError(name)
        return self.get_list(name)

    def __setitem__(self: Any, name: str, value: str) -> None:
        check(name, value)
        self.replace(name, value)

    def __delitem__(self: Any, name: str) -> None:
        self.pop(name)

    def __contains__(self: Any, name: object) -> bool:
        return isinstance(name, str) and "\0" not in name and self.get_one(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())

    def __bool__(self) -> bool:
        """Programs write `if headers:` to tell them from None, so empty ones are true too."""
        return True

    def get(self, name: str, default: object = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def get_all(self, name: str) -> list[str]:
        """Each value of a field by itself, as Set-Cookie needs."""
        return [value for other, value in fields(self) if other.lower() == name.lower()]

    def pop(self: Any, name: str, default: object = MISSING) -> Any:
        if default is not MISSING and name not in self:
            return default
        value = self[name]
        self.remove(name)
        return value

    def setdefault(self, name: str, value: str) -> Any:
        if name not in self:
            self[name] = value
        return self[name]

    def keys(self) -> list[str]:
        spellings: dict[str, str] = {}
        for name, _ in fields(self):
            spellings.setdefault(name.lower(), name)
        return list(spellings.values())

    def values(self) -> list[str]:
        return [self[name] for name in self]

    def items(self) -> list[tuple[str, str]]:
        return [(name, self[name]) for name in self]

    def update(self: Any, other: Any) -> None:
        """Replaces the fields that `other` names. Its repeated fields stay apart."""
        if isinstance(other, type(self)):
            pairs = fields(other)
        else:
            pairs = list(other.items() if hasattr(other, "items") else other)
            for name, value in pairs:
                check(name, value)
        for name, _ in pairs:
            self.remove(name)
        for name, value in pairs:
            self.append(name, value)
