"""Files and folders as responses."""

import os
import threading

import pytest
from harness import Gio, Soup, curl, expect_log, listen, on_bisque, run

MODIFIED, EARLIER = "Sun, 09 Sep 2001 01:46:40 GMT", "Sun, 09 Sep 2001 01:46:39 GMT"


def file_at(path):
    return Gio.File.new_for_path(str(path))


@pytest.fixture
def root(tmp_path):
    """A folder to serve. No file with the text "secret" may be reached through it."""
    root = tmp_path / "public"
    for name, text in {
        "public/digits.txt": "0123456789",
        "public/index.html": "home",
        "public/a b/index.html": "index",
        "public/a b/é%.bin": "odd",
        "public/bare/empty.css": "",
        "public/.well-known/x": "known",
        "public/.git/config": "secret",
        "public/members/list": "secret",
        "public-2/file": "secret",
        "outside/index.html": "secret",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    for name, target in {
        "near": "digits.txt",
        "far": root / "digits.txt",
        "up": "..",
        "out": "../outside",
        "sibling": "../public-2/file",
        "absolute": tmp_path / "outside/index.html",
        "bare/index.html": "../../outside/index.html",
        "hidden": ".git/config",
        "loop": "loop",
    }.items():
        (root / name).symlink_to(target)
    os.mkfifo(root / "fifo")
    os.utime(root / "digits.txt", (1e9, 1e9))
    return root


@pytest.fixture
def files(server, root):
    server.add_handler(None, lambda _server, message, path, _: message.set_response_file(file_at(f"{root}{path}")))


def test_a_file_has_its_type_validators_and_ranges(files, fetch, root):
    whole = fetch("/digits.txt")
    assert (whole.status, whole.text, whole.headers["last-modified"]) == (200, "0123456789", MODIFIED)
    assert whole.headers["content-type"] == "text/plain; charset=utf-8"
    assert fetch("/digits.txt", "--head").headers["content-length"] == "10"
    resume = ("/digits.txt", "--range", "7-", "--header", f"If-Range: {whole.headers['etag']}")
    assert fetch(*resume).text == "789"
    assert fetch("/digits.txt", "--range", "10-").status == 416
    (root / "digits.txt").write_text("9876543210")
    assert fetch(*resume).text == "9876543210"
    assert [fetch(path).status for path in ("/missing", "/bare", "/fifo", "/digits.txt/x")] == [404] * 4


def test_preconditions_are_taken_in_the_standard_order(files, server):
    url = listen(server) + "/digits.txt"
    tag = curl(url).headers["etag"]
    for status, method, *fields in [
        (304, "GET", f'If-None-Match: "a,b", W/{tag}'),
        (304, "GET", "If-None-Match: *"),
        (412, "POST", f"If-None-Match: {tag}"),
        (200, "GET", 'If-None-Match: "other"', f"If-Modified-Since: {MODIFIED}"),
        (304, "GET", f"If-Modified-Since: {MODIFIED}", "Range: bytes=1-"),
        (200, "GET", f"If-Modified-Since: {EARLIER}"),
        (200, "GET", "If-Modified-Since: soon"),
        (200, "POST", f"If-Modified-Since: {MODIFIED}"),
        (200, "GET", f"If-Match: {tag}", f"If-Unmodified-Since: {EARLIER}"),
        (412, "GET", f"If-Match: W/{tag}", f"If-None-Match: {tag}"),
        (412, "GET", f"If-Unmodified-Since: {EARLIER}"),
        (200, "GET", f"If-Unmodified-Since: {MODIFIED}"),
    ]:
        reply = curl(url, "--request", method, *(f"-H{field}" for field in fields))
        assert (reply.status, reply.headers["etag"], bool(reply.body)) == (status, tag, status == 200), fields


def test_the_handlers_own_headers_stand(server, root):
    def handle(_server, message, *_):
        message.get_response_headers().update({"Content-Type": "text/csv", "ETag": '"v1"'})
        message.set_response_file(file_at(root / "digits.txt"))

    server.add_handler(None, handle)
    url = listen(server)
    assert curl(url).headers["content-type"] == "text/csv"
    assert curl(url, "--header", 'If-None-Match: "v1"').status == 304


def test_a_resource_is_a_file_too(server, root):
    (root / "list.xml").write_text("<gresources><gresource><file>digits.txt</file></gresource></gresources>")
    run("glib-compile-resources", "list.xml", cwd=root)
    resource = Gio.Resource.load(str(root / "list.gresource"))
    Gio.resources_register(resource)
    server.add_handler(
        None, lambda _, message, path, __: message.set_response_file(Gio.File.new_for_uri(f"resource://{path}"))
    )
    url = listen(server)
    assert curl(url + "/digits.txt", "--range", "8-").text == "89"
    assert curl(url + "/missing").status == 404
    Gio.resources_unregister(resource)


def test_a_folder_serves_its_files_and_indexes(server, fetch, root):
    server.add_folder_handler("/static", file_at(root))
    served = {"": "home", "near": "0123456789", "far": "0123456789", "a%20b/": "index", "a%20b/%C3%A9%25.bin": "odd"}
    for path, text in {**served, ".well-known/x": "known", "bare/empty.css": ""}.items():
        reply = fetch(f"/static/{path}")
        assert (reply.status, reply.text) == (200, text)
    assert fetch("/static/").headers["content-type"] == "text/html; charset=utf-8"
    assert fetch("/static").headers["location"] == "/static/"
    assert fetch("/static/a%20b?q=1").headers["location"] == "/static/a%20b/?q=1"
    refused = fetch("/static/digits.txt", "--request", "DELETE")
    assert (refused.status, refused.headers["allow"]) == (405, "GET, HEAD")


@pytest.mark.parametrize("raw_paths", [False, True])
def test_no_path_or_link_leaves_the_folder_or_passes_an_auth_domain(root, raw_paths):
    server = Soup.Server(raw_paths=raw_paths)
    server.add_folder_handler("/static", file_at(root))
    members = Soup.AuthDomainBasic(realm="members")
    members.add_path("/static/members/")
    server.add_auth_domain(members)
    url = listen(server) + "/static"
    assert curl(url + "/a%20b/%C3%A9%25.bin").text == "odd"
    for path in [
        *(
            "/../outside/",
            "/%2e%2e/outside/",
            "/..%2Foutside/",
            "/bare%2F..%2F..%2Foutside/",
            f"/{root.parent}/outside/",
        ),
        *("/up/outside/", "/out", "/out/", "/sibling", "/absolute", "/bare", "/bare/", "/loop", "/fifo"),
        *("/.git/config", "/%2Egit/config", "/hidden", "/digits.txt/", "/digits.txt%00", "digits.txt", "/" + "x" * 300),
        *(
            "/members/list",
            "//members/list",
            "/%2Fmembers/list",
            "/members%2Flist",
            "/./members/list",
            "/%6Dembers/list",
        ),
    ]:
        reply = curl(url + path, "--path-as-is")
        assert (reply.status in (400, 401, 404), reply.body) == (True, b""), path
    server.disconnect()


def test_a_link_that_changes_meanwhile_does_not_lead_out(server, root):
    def swap():
        while not done.is_set():
            for target in ("a b", "../outside"):
                (root / "next").symlink_to(target)
                (root / "next").replace(root / "moving")

    server.add_folder_handler(None, file_at(root))
    done, swapper = threading.Event(), threading.Thread(target=swap)
    swapper.start()
    try:
        text = curl(listen(server) + "/moving/index.html?[1-300]").text
    finally:
        done.set()
        swapper.join()
    assert "index" in text and "secret" not in text


def test_a_server_without_privileges_refuses_what_it_may_not_read():
    code = """
        import os, tempfile, threading, http.client
        if os.geteuid() == 0:
            os.setuid(65534)
        def ask():
            for name in ("open", "shut"):
                client = http.client.HTTPConnection("127.0.0.1", server.get_uris()[0].get_port())
                client.request("GET", "/" + name)
                print(client.getresponse().status)
            loop.quit()
        with tempfile.TemporaryDirectory(dir="/tmp") as folder:
            os.mknod(folder + "/open", 0o400)
            os.mknod(folder + "/shut", 0)
            server, loop = Soup.Server(), GLib.MainLoop()
            server.add_folder_handler(None, Gio.File.new_for_path(folder))
            server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY)
            threading.Thread(target=ask).start()
            loop.run()
    """
    assert on_bisque(code).split() == ["200", "403"]


def test_a_folder_must_be_local(server):
    with expect_log("not a local folder"):
        server.add_folder_handler(None, Gio.File.new_for_uri("resource:///"))
