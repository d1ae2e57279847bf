"""The three kinds of file that hold cookies and policies."""

import pytest

# Each store behind the same three functions, for code that runs on either library.
STORES = """
kind, path = sys.argv[1:3]
GLib.log_set_handler("libsoup", GLib.LogLevelFlags.LEVEL_WARNING, lambda _d, _l, text: print("warning:", text))
def load():
    return Soup.HSTSEnforcerDB.new(path) if kind == "HSTSEnforcerDB" else getattr(Soup, kind).new(path, False)
def put(store, key, value):
    "Stores a number, or with 0 deletes it."
    if kind == "HSTSEnforcerDB":
        store.set_policy(Soup.HSTSPolicy.new(f"{key}.example", value and 3600 + value, False))
    else:
        store.add_cookie(Soup.Cookie.new(f"{key}.example", str(3600 + value), "example.com", "/", value and 3600))
def show(store):
    if kind == "HSTSEnforcerDB":
        pairs = [(it.get_domain(), it.get_max_age()) for it in store.get_policies(True)]
    else:
        pairs = [(it.get_name(), int(it.get_value())) for it in store.all_cookies()]
    print(*sorted(f"{name.removesuffix('.example')}={value - 3600}" for name, value in pairs))
"""
JARS = ["CookieJarText", "CookieJarDB"]
DATABASES = ["CookieJarDB", "HSTSEnforcerDB"]
every_store = pytest.mark.parametrize("kind", [*JARS, "HSTSEnforcerDB"])
