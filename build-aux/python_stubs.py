#!/usr/bin/env python3
"""Prints Python type stubs for a GIR, with each signature as PyGObject presents it.

python_stubs.py Soup-3.0.gir > Soup.pyi
"""

import keyword
import re
import sys
import textwrap
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

HEAD = """\
# Generated from Soup-3.0.gir. The stubs of GLib, GObject and Gio come from PyGObject-stubs.
# mypy: disable-error-code="override, misc, unused-ignore"

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, overload, type_check_only

from gi.repository import Gio, GLib, GObject
from typing_extensions import TypeVar, TypeVarTuple, Unpack

_Default = TypeVar("_Default", default=None)
_Data = TypeVarTuple("_Data", default=Unpack[tuple[Any, ...]])
"""
# What gir/bindings/overrides adds to the namespace and to its classes.
OVERRIDES = {
    "Soup": ["def call_async(start: Callable[..., object], *arguments: Any) -> asyncio.Future[Any]: ..."],
    "MessageHeaders": [
        "def __getitem__(self, name: str) -> str: ...",
        "def __setitem__(self, name: str, value: str) -> None: ...",
        "def __delitem__(self, name: str) -> None: ...",
        "def __contains__(self, name: object) -> bool: ...",
        "def __iter__(self) -> Iterator[str]: ...",
        "def __len__(self) -> int: ...",
        "def get(self, name: str, default: _Default = ...) -> str | _Default: ...",
        "def get_all(self, name: str) -> list[str]: ...",
        "def pop(self, name: str, default: _Default = ...) -> str | _Default: ...",
        "def setdefault(self, name: str, value: str) -> str: ...",
        "def keys(self) -> list[str]: ...",
        "def values(self) -> list[str]: ...",
        "def items(self) -> list[tuple[str, str]]: ...",
        "def update(self, other: MessageHeaders | Mapping[str, str] | Iterable[tuple[str, str]]) -> None: ...",
    ],
}
INTEGERS = "char uchar short ushort int uint long ulong size ssize int8 uint8 int16 uint16 int32 uint32 int64 uint64"
BASIC_TYPES = {
    **{f"g{name}": "int" for name in INTEGERS.split()},
    **{"gboolean": "bool", "gdouble": "float", "gfloat": "float", "utf8": "str", "filename": "str", "none": "None"},
    **{
        "gpointer": "Any",
        "GType": "type[Any] | GObject.GType",
        "GLib.Quark": "int",
        "GObject.Callback": "Callable[..., Any]",
    },
    "Gio.AsyncReadyCallback": "Callable[[Any, Gio.AsyncResult, Unpack[_Data]], object]",
}


def name_of(node: Element) -> str:
    name = node.get("shadows", node.attrib["name"]).replace("-", "_")
    return f"{name}_" if keyword.iskeyword(name) else name


def visible(parent: Element, *tags: str) -> list[Element]:
    hidden = {"shadowed-by", "is-gtype-struct-for", "private"}
    return [n for n in parent if n.tag in tags and n.get("introspectable") != "0" and not hidden & n.attrib.keys()]


def python_type(node: Element, is_input: bool) -> str:
    name = node.get("name", "array")
    elements = [python_type(child, is_input) for child in node if child.tag in ("type", "array")]
    if name in ("array", "GLib.ByteArray") and node.find("type[@name='guint8']") is not None:
        return "bytes | Sequence[int]" if is_input else "bytes"
    if name == "GLib.HashTable":
        return f"dict[{', '.join(elements or ['Any', 'Any'])}]"
    if node.tag == "array" or name in ("GLib.List", "GLib.SList"):
        return f"{'Sequence' if is_input else 'list'}[{elements[0] if elements else 'Any'}]"
    return BASIC_TYPES.get(name, name)


def value_type(value: Element, is_input: bool = False) -> str:
    """The type of a parameter, result, field or property."""
    found = [python_type(child, is_input) for child in value if child.tag in ("type", "array")]
    return (found or ["Any"])[0] + (" | None" if value.get("nullable") else "")


class Signature:
    """Array lengths and destroy notifiers disappear, and out parameters join the result."""

    def __init__(self, node: Element) -> None:
        parameters = node.findall("parameters/parameter")
        results = node.findall("return-value")
        implied = {array.get("length") for value in parameters + results for array in value.findall("array")}
        implied |= {parameter.get("destroy") for parameter in parameters}
        user_data = {parameter.get("closure") for parameter in parameters} - {None}
        shown = [parameter for index, parameter in enumerate(parameters) if str(index) not in implied | user_data]
        self.takes_user_data = bool(user_data)
        self.inputs = [parameter for parameter in shown if parameter.get("direction") != "out"]
        outputs = [parameter for parameter in shown if parameter.get("direction") in ("out", "inout")]
        types = [name for name in map(value_type, results + outputs) if name != "None"]
        if node.tag == "constructor":  # As in typeshed, for a None that most callers can rule out.
            types = [name.replace(" | None", " | Any") for name in types]
        self.result = f"tuple[{', '.join(types)}]" if len(types) > 1 else (types or ["None"])[0]

    def parameters(self) -> list[str]:
        listed, may_be_omitted = ["*user_data: Unpack[_Data]"] * self.takes_user_data, True
        for parameter in reversed(self.inputs):
            may_be_omitted = may_be_omitted and "nullable" in parameter.attrib
            kind = value_type(parameter, True)
            kind += " | Literal[0]" * kind.endswith(("Flags", "Options", "Expectation"))
            if "closure" in parameter.attrib:  # The callback gets the user data after its own arguments.
                kind = re.sub(r"^\w+(?=$| )", r"\g<0>[Unpack[_Data]]", kind)
            listed.append(f"{name_of(parameter)}: {kind}{' = None' * may_be_omitted}")
        return listed[::-1]


def summary(node: Element) -> list[str]:
    """The first paragraph of the documentation, for editors to show."""
    text = " ".join(node.findtext("doc", "").partition("\n\n")[0].split())
    return [repr(text)] if text else []


def block(head: str, body: list[str]) -> str:
    return f"{head}:\n" + textwrap.indent("\n".join(body or ["..."]), "    ")


def implemented_result(signature: Signature) -> str:
    """What a program's own function may return. PyGObject passes None as a NULL string, whatever the GIR says."""
    return "str | None" if signature.result == "str" else signature.result


def function(owner: Element, node: Element) -> str:
    signature = Signature(node)
    is_static, is_virtual = node.tag in ("function", "constructor"), node.tag == "virtual-method"
    name = "do_" * is_virtual + name_of(node)

    def define(parameters: list[str], result: str) -> str:
        listed = ", ".join(["self"] * (not is_static) + parameters)
        decorator = "@staticmethod\n" * (is_static and owner.tag != "namespace")
        return decorator + block(f"def {name}({listed}) -> {result}", summary(node))

    finish = owner.find(f"method[@name='{name.removesuffix('_async')}_finish']")
    if finish is None or not name.endswith("_async"):
        return define(signature.parameters(), implemented_result(signature) if is_virtual else signature.result)
    # Without a callback, PyGObject 3.50 and later return something to await.
    leading = signature.parameters()[:-2]
    awaited = define(leading, f"Awaitable[{Signature(finish).result}]")
    return f"@overload\n{awaited}\n@overload\n{define(signature.parameters(), 'None')}"


def callback(node: Element) -> str:
    signature = Signature(node)
    types = ", ".join([*map(value_type, signature.inputs), "Unpack[_Data]"])
    # A result that nobody wants is ignored, so a lambda may end in any call.
    result = "object" if signature.result == "None" else implemented_result(signature)
    return f"{name_of(node)} = Callable[[{types}], {result}]"


def properties(namespace: Element, node: Element) -> Iterator[str]:
    """`props`, and the constructor that takes the writable properties, inherited ones included."""
    own = [f"{name_of(item)}: {value_type(item)}" for item in visible(node, "property")]
    yield "@type_check_only\n" + block(f"class Props({node.attrib['parent']}.Props)", own)
    yield "@property\ndef props(self) -> Props: ..."
    keywords, ancestor = [], node
    while True:
        writable = [item for item in visible(ancestor, "property") if item.get("writable")]
        keywords += [f"{name_of(item)}: {value_type(item, True)} | None = ..." for item in writable]
        parent = namespace.find(f"class[@name='{ancestor.get('parent')}']")
        if parent is None:
            break
        ancestor = parent
    inherited = ["**properties: Any"] * (ancestor.get("parent") != "GObject.Object")
    yield f"def __init__({', '.join(['self', *['*'] * bool(keywords), *keywords, *inherited])}) -> None: ..."


def compound(namespace: Element, node: Element) -> str:
    body = summary(node)
    if node.tag == "class":
        bases = [node.attrib["parent"], *(item.attrib["name"] for item in node.findall("implements"))]
        body += properties(namespace, node)
    else:
        kinds = {"enumeration": "GObject.GEnum", "bitfield": "GObject.GFlags", "interface": "GObject.GInterface"}
        bases = [kinds.get(node.tag, "object")]
        body += [f"{item.attrib['name'].upper()} = {item.get('value')}" for item in node.findall("member")]
        body += [f"{name_of(item)}: {value_type(item)}" for item in visible(node, "field")]
    body += [function(node, item) for item in visible(node, "constructor", "function", "method", "virtual-method")]
    return block(f"class {name_of(node)}({', '.join(bases)})", body + OVERRIDES.get(name_of(node), []))


def stubs(namespace: Element) -> Iterator[str]:
    yield HEAD
    yield "\n".join(f"{name_of(node)}: {value_type(node)}" for node in visible(namespace, "constant"))
    yield "\n".join(map(callback, visible(namespace, "callback")))
    for node in visible(namespace, "function"):
        yield function(namespace, node)
    yield from OVERRIDES["Soup"]
    for node in visible(namespace, "class", "interface", "record", "enumeration", "bitfield"):
        yield compound(namespace, node)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    root = ElementTree.parse(sys.argv[1]).getroot()
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()} | element.attrib
    print(*(part for namespace in root.findall("namespace") for part in stubs(namespace)), sep="\n\n")
