#!/usr/bin/python3
"""Lists a GIR as one line for each promise that it makes to programs.

    tests/api/listing.py FILE.gir

adds the lines that Soup-3.0.txt lacks. It never removes one: what was released stays.
The old line of a corrected annotation is deleted by hand.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

RECORD = Path(__file__).with_name("Soup-3.0.txt")

TYPES = {"class", "interface", "record", "enumeration", "bitfield"}
CALLABLES = {"function", "method", "constructor", "virtual-method", "callback", "signal"}
# The attributes on which a compiled program or a binding relies.
PROMISES = (
    *("parent", "abstract", "type-name", "error-domain", "identifier", "value", "throws", "introspectable", "when"),
    *("readable", "writable", "construct", "construct-only", "length", "zero-terminated", "fixed-size"),
    *("direction", "caller-allocates", "nullable", "optional", "transfer-ownership", "scope", "closure", "destroy"),
)
CHANGES_WITH_RELEASES = {"MINOR_VERSION", "MICRO_VERSION"}


def promises(node: Element) -> list[str]:
    found = [(key, node.attrib[key]) for key in PROMISES if node.get(key, "none") != "none"]
    return [f"{key.removesuffix('-ownership')}={value}" for key, value in found]


def type_of(node: Element) -> str:
    """The type of a parameter, result, field or property, or the element types of a container."""
    names = []
    for child in node:
        if child.tag == "varargs":
            names.append("...")
        elif child.tag == "callback":
            names.append("fn")
        elif child.tag in ("type", "array"):
            inner = " ".join(filter(None, [type_of(child), *promises(child)]))
            names.append(child.get("name", child.tag) + (f"[{inner}]" if inner else ""))
    return ", ".join(names)


def typed(node: Element) -> str:
    return " ".join([type_of(node), *promises(node)])


def describe(node: Element) -> str:
    if node.tag not in CALLABLES:
        return typed(node)
    parameters = ", ".join(f"{item.get('name')}: {typed(item)}" for item in node.findall("parameters/parameter"))
    return " ".join([f"({parameters}) ->", *map(typed, node.findall("return-value")), *promises(node)])


def members(owner: str, parent: Element) -> Iterator[str]:
    for position, field in enumerate(parent.findall("field")):
        if not field.attrib["name"].lstrip("_").startswith(("padding", "soup_reserved")):
            yield f"{owner} field {position} {field.get('name')}: {type_of(field)}"
    for node in parent:
        name = node.get("name", "")
        if node.tag in TYPES | CALLABLES | {"property", "member", "constant", "implements"}:
            if name not in CHANGES_WITH_RELEASES:
                yield f"{owner}.{name} {node.tag} {describe(node).strip()}".strip()
            yield from members(f"{owner}.{name}", node)


def listing(gir: Path) -> set[str]:
    root = ElementTree.parse(gir).getroot()
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
        node.attrib = {key.rpartition("}")[2]: value for key, value in node.attrib.items()} | node.attrib
    return {line for namespace in root.findall("namespace") for line in members("Soup", namespace)}


def recorded() -> set[str]:
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | listing(Path(sys.argv[1])))))
