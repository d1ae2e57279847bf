"""Calls every function of the GIR with one wrong argument at a time, and prints what came of it.

    misuse.py LIBRARY GIR

It runs as a process of its own, since the failure that it looks for is a crash.
"""

import ctypes
import sys
from ctypes import c_char_p, c_int64, c_size_t, c_void_p
from xml.etree import ElementTree

CORE, C = "{http://www.gtk.org/introspection/core/1.0}", "{http://www.gtk.org/introspection/c/1.0}"
GLIB = "{http://www.gtk.org/introspection/glib/1.0}"
NUMBERS = {"gboolean", "gint", "guint", "gint64", "guint64", "gsize", "gssize", "gushort", "gulong", "guint8"}

library = ctypes.CDLL(sys.argv[1])
namespace = ElementTree.parse(sys.argv[2]).find(f"{CORE}namespace")
criticals = []


def call(name, *arguments):
    function = getattr(library, name)
    function.restype = c_void_p
    return c_void_p(function(*arguments))


def new(type_function):
    return lambda: call("g_object_new", call(type_function), None)


def uri():
    return call("g_uri_parse", b"http://127.0.0.1/", 482, None)


def message():
    return call("soup_message_new", b"GET", b"http://127.0.0.1/")


def io_stream():
    return call("g_simple_io_stream_new", GOOD["Gio.InputStream"](), GOOD["Gio.OutputStream"]())


def headers_iter():
    iterator = ctypes.create_string_buffer(24)
    call("soup_message_headers_iter_init", iterator, GOOD["MessageHeaders"]())
    return iterator


def metrics():
    measured = message()
    call("soup_message_add_flags", measured, 1 << 5)
    return call("soup_message_metrics_copy", call("soup_message_get_metrics", measured))


no_op = ctypes.CFUNCTYPE(c_size_t)(lambda: 0)
CLASSES = {element.get("name"): element.get(f"{GLIB}get-type") for element in namespace.findall(f"{CORE}class")}
ENUMS = {element.get("name") for kind in ("enumeration", "bitfield") for element in namespace.findall(CORE + kind)}
CALLBACKS = {element.get("name") for element in namespace.findall(f"{CORE}callback")}
GOOD = {
    **{name: new(type_function) for name, type_function in CLASSES.items()},
    **{name: lambda: c_int64(1) for name in [*ENUMS, *NUMBERS, "Gio.TlsAuthenticationMode"]},
    **{name: lambda: no_op for name in [*CALLBACKS, "GObject.Callback"]},
    **{name: lambda: call("g_strdup", b"text") for name in ("utf8", "filename")},
    "GType": lambda: call("soup_logger_get_type"),
    "Auth": new("soup_auth_basic_get_type"),
    **{
        name: lambda kind=kind: call(f"soup_auth_domain_{kind}_new", b"realm", b"realm", None)
        for name, kind in [("AuthDomain", "basic"), ("AuthDomainBasic", "basic"), ("AuthDomainDigest", "digest")]
    },
    "Cache": lambda: call("soup_cache_new", b"cache", 0),
    "Cookie": lambda: call("soup_cookie_new", b"a", b"b", b"example.org", b"/", -1),
    "CookieJarDB": lambda: call("soup_cookie_jar_db_new", b"cookies.sqlite", 0),
    "HSTSPolicy": lambda: call("soup_hsts_policy_new", b"example.org", c_int64(1), 0),
    "Message": message,
    "MessageBody": lambda: call("soup_message_body_new"),
    "MessageHeaders": lambda: call("soup_message_headers_new", 0),
    "MessageHeadersIter": headers_iter,
    "MessageMetrics": metrics,
    "Multipart": lambda: call("soup_multipart_new", b"multipart/mixed"),
    "MultipartInputStream": lambda: call("soup_multipart_input_stream_new", message(), GOOD["Gio.InputStream"]()),
    "SessionFeature": new("soup_logger_get_type"),
    "WebsocketConnection": lambda: call("soup_websocket_connection_new", io_stream(), uri(), 1, None, None, None),
    "WebsocketExtension": new("soup_websocket_extension_deflate_get_type"),
    "WebsocketExtensionClass": lambda: call("g_type_class_ref", call("soup_websocket_extension_deflate_get_type")),
    "GLib.Bytes": lambda: call("g_bytes_new", b"text", c_size_t(4)),
    "GLib.DateTime": lambda: call("g_date_time_new_now_utc"),
    "GLib.HashTable": lambda: call("soup_header_parse_param_list", b"a=b"),
    "GLib.String": lambda: call("g_string_new", None),
    "GLib.Uri": uri,
    "Gio.AsyncResult": lambda: call("g_task_new", None, None, None, None),
    "Gio.Cancellable": lambda: call("g_cancellable_new"),
    "Gio.File": lambda: call("g_file_new_for_path", b"missing"),
    "Gio.InputStream": lambda: call("g_memory_input_stream_new"),
    "Gio.IOStream": io_stream,
    "Gio.OutputStream": lambda: call("g_memory_output_stream_new_resizable"),
    "Gio.ProxyResolver": new("g_simple_proxy_resolver_get_type"),
    "Gio.Socket": lambda: call("g_socket_new", 2, 1, 0, None),
    "Gio.SocketAddress": lambda: call("g_inet_socket_address_new_from_string", b"127.0.0.1", 0),
    "Gio.TlsInteraction": new("g_tls_interaction_get_type"),
}


def type_of(parameter):
    element = parameter.find(f"{CORE}type")
    return None if element is None else element.get("name")


def is_input(parameter):
    return parameter.get("direction", "in") == "in" or parameter.tag.endswith("instance-parameter")


def good(parameter):
    if parameter.find(f"{CORE}array") is not None or not is_input(parameter) or type_of(parameter) == "Range":
        return call("g_malloc0", c_size_t(64))
    return GOOD.get(type_of(parameter), lambda: None)()


def wrong_values(parameter):
    """Each wrong value that the parameter can take, by its name."""
    kind = type_of(parameter)
    if not is_input(parameter) or kind not in GOOD or kind in NUMBERS or kind == "GType":
        return
    if kind in ENUMS or kind == "Gio.TlsAuthenticationMode":
        yield "out-of-range", c_int64(0x7000)
        return
    if parameter.get("nullable") != "1":
        yield "null", None
    if kind in CLASSES or kind == "SessionFeature" or kind.startswith("Gio."):
        yield "wrong-type", call("g_object_new", c_size_t(20 << 2), None)
    if kind == "GLib.Uri":
        yield "not-utf8", call("g_uri_build", 482, b"http", None, b"\xff", -1, b"/\xff", b"\xff", None)
    if kind == "utf8":
        yield "not-utf8", call("g_strdup", b"\xff\xfe")


def attempt(label, name, *arguments):
    print(*label, end=" ", flush=True)
    criticals.clear()
    call(name, *arguments, None)
    print("critical" if criticals else "silent", flush=True)


def misuse_properties():
    for element in namespace.findall(f"{CORE}class"):
        concrete = {"Auth": "AuthBasic", "AuthDomain": "AuthDomainBasic"}.get(element.get("name"), element.get("name"))
        for spec in element.findall(f"{CORE}property[@writable]"):
            if value := dict(wrong_values(spec)).get("not-utf8"):
                label = concrete, spec.get("name"), "not-utf8"
                attempt(label, "g_object_new", call(CLASSES[concrete]), spec.get("name").encode(), value)


def main():
    log = ctypes.CFUNCTYPE(None, c_char_p, ctypes.c_int, c_char_p, c_void_p)(
        lambda _domain, level, text, _: level & 8 and criticals.append(text)
    )
    call("g_log_set_default_handler", log, None)
    for function in namespace.iter():
        name, parameters = function.get(f"{C}identifier"), list(function.iterfind(f"{CORE}parameters/*"))
        if function.get("moved-to") or not name or any(type_of(parameter) == "va_list" for parameter in parameters):
            continue
        if function.find(f"{CORE}parameters/*/{CORE}varargs") is not None:
            continue
        for wrong in parameters:
            for fault, value in wrong_values(wrong):
                arguments = [value if parameter is wrong else good(parameter) for parameter in parameters]
                attempt((name, wrong.get("name"), fault), name, *arguments)
    misuse_properties()


main()
