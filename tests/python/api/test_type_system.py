"""What the type system says at run time about each of libsoup's types is also true of ours."""

import json

import pytest
from harness import on_bisque, on_libsoup

DESCRIBE = """
import json

PUBLIC_FLAGS = 0x1F | 1 << 31  # readable, writable, construct, construct-only, lax validation; deprecated
facts = {"properties": {}, "signals": {}, "classes": {}, "values": {}}

def describe_class(name, cls):
    gtype = cls.__gtype__
    query = GObject.type_query(gtype)
    facts["classes"][f"{name} abstract"] = gtype.is_abstract()
    facts["classes"][f"{name} class size"] = query.class_size
    for ancestor in cls.__mro__:
        if hasattr(ancestor, "__gtype__") and ancestor.__module__.startswith("gi."):
            facts["classes"][f"{name} is a {ancestor.__gtype__.name}"] = True
    for spec in cls.list_properties():
        if spec.owner_type == gtype:
            key = f"{name}:{spec.name}"
            facts["properties"][f"{key} type"] = spec.value_type.name
            facts["properties"][f"{key} flags"] = spec.flags & PUBLIC_FLAGS
            for fact in ("default_value", "minimum", "maximum"):
                value = getattr(spec, fact, None)
                facts["properties"][f"{key} {fact}"] = int(value) if isinstance(value, int) else str(value)
    for signal in map(GObject.signal_query, GObject.signal_list_ids(gtype)):
        key = f"{name}::{signal.signal_name}"
        facts["signals"][f"{key} flags"] = int(signal.signal_flags)
        facts["signals"][f"{key} types"] = [each.name for each in (signal.return_type, *signal.param_types)]

for name in dir(Soup):
    item = getattr(Soup, name)
    if not isinstance(item, type) or not hasattr(item, "__gtype__"):
        continue
    if issubclass(item, GObject.Object):
        describe_class(name, item)
    elif issubclass(item, GObject.GEnum):
        for value in item.__enum_values__.values():
            facts["values"][f"{name} {int(value)}"] = [value.value_name, value.value_nick]
    elif issubclass(item, GObject.GFlags):
        for value in item.__flags_values__.values():
            facts["values"][f"{name} {int(value)}"] = [value.first_value_name, value.first_value_nick]
print(json.dumps(facts))
"""

# Our value where it differs from libsoup's.
INTENDED = {
    # libsoup derives these from a private class. No header has their class structs.
    "AuthNTLM class size": 256,
    "AuthNegotiate class size": 256,
    # libsoup's 128 KiB refuses frames that browsers send.
    "WebsocketConnection:max-incoming-payload-size default_value": 16 << 20,
    # Without a limit, as in libsoup 3.8, a peer can take all memory.
    "WebsocketConnection:max-total-message-size default_value": 64 << 20,
}


@pytest.fixture(scope="module")
def facts():
    return json.loads(on_bisque(DESCRIBE)), json.loads(on_libsoup(DESCRIBE))


@pytest.mark.parametrize("kind", ["properties", "signals", "classes", "values"])
def test_ours_match_libsoups(facts, kind):
    ours, theirs = (side[kind] for side in facts)
    assert len(theirs) > 50
    expected = {key: INTENDED.get(key, value) for key, value in theirs.items()}
    differences = [f"{key}: {ours.get(key)}, not {value}" for key, value in expected.items() if ours.get(key) != value]
    assert not differences, "\n".join(differences)
