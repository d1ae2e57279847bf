"""MessageHeaders as a Python mapping."""

import pytest
from harness import Soup


def make(*fields):
    headers = Soup.MessageHeaders.new(Soup.MessageHeadersType.RESPONSE)
    for name, value in fields:
        headers.append(name, value)
    return headers


def test_names_match_in_any_case_and_repeated_fields_are_joined():
    headers = make(("X-Tag", "a"), ("Age", "1"), ("x-tag", "b"))
    assert dict(headers) == {"X-Tag": "a, b", "Age": "1"}
    assert (headers["X-TAG"], headers.get_all("X-TAG"), len(headers)) == ("a, b", ["a", "b"], 2)
    assert (sorted(headers.items()), sorted(headers.values())) == ([("Age", "1"), ("X-Tag", "a, b")], ["1", "a, b"])


def test_fields_are_set_and_removed():
    headers = make(("A", "1"), ("A", "2"), ("B", "3"), ("C", "4"))
    headers["a"] = "5"
    del headers["b"]
    assert (headers.pop("c"), headers.setdefault("a", "6"), headers.setdefault("D", "7")) == ("4", "5", "7")
    assert {name.lower(): value for name, value in headers.items()} == {"a": "5", "d": "7"}


@pytest.mark.parametrize("name", ["B", "", "A\0", "no name", 1, None])
def test_a_missing_field_is_a_key_error(name):
    headers = make(("A", "1"))
    assert (name in headers, headers.get(name), headers.pop(name, 2)) == (False, None, 2)
    for use in (headers.__getitem__, headers.__delitem__, headers.pop):
        with pytest.raises(KeyError):
            use(name)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [("A", "1\r\nB: 2", ValueError), ("A", "1\0", ValueError), ("A: 1", "2", ValueError), ("A", 1, TypeError)],
)
def test_a_bad_field_raises_and_changes_nothing(name, value, error):
    headers = make(("A", "old"))
    with pytest.raises(error):
        headers[name] = value
    with pytest.raises(error):
        headers.update([("A", "new"), (name, value)])
    assert dict(headers) == {"A": "old"}


def test_update_keeps_cookies_apart():
    headers = make(("Set-Cookie", "old=1"), ("Age", "1"))
    headers.update(make(("Set-Cookie", "a=1"), ("Set-Cookie", "b=2")))
    headers.update({"age": "2"})
    headers.update(headers)
    assert (headers.get_all("Set-Cookie"), headers["Age"]) == (["a=1", "b=2"], "2")


def test_empty_headers_are_still_true():
    assert make()
