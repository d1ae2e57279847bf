"""libbisque: the library under its own names, in a process that has the system's libsoup too."""

import os
import re
import shlex
import sys

import pytest
from harness import LIBRARY, ROOT, libraries_in, libsoup_environment, run


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    build, prefix = ROOT / "target/meson/libbisque", tmp_path_factory.mktemp("prefix")
    options = ["--buildtype=debug", "--libdir=lib", f"--prefix={prefix}", f"-Dcargo-target-dir={ROOT}/target"]
    again = ["--reconfigure"] * (build / "build.ninja").exists()
    python = f"-Dpython.purelibdir={prefix}/python"
    run("meson", "setup", *again, *options, python, build, ROOT, env=libsoup_environment(), timeout=280)
    run("meson", "install", "--quiet", "-C", build, env=libsoup_environment(), timeout=280)
    return prefix


@pytest.fixture
def beside_libsoup(prefix):
    """Runs a command that finds the prefix's standard directories, and returns what it prints."""
    paths = {"LD_LIBRARY_PATH": "lib", "GI_TYPELIB_PATH": "lib/girepository-1.0", "PKG_CONFIG_PATH": "lib/pkgconfig"}
    environment = libsoup_environment() | {name: f"{prefix}/{path}" for name, path in paths.items()}
    environment |= {"PYTHONPATH": f"{prefix}/python", "XDG_DATA_DIRS": f"{prefix}/share:/usr/share"}
    return lambda *command: run(*command, env=environment).stdout


def check_both_are_loaded(maps, prefix):
    [libsoup] = libraries_in(maps)
    assert libsoup.is_relative_to("/usr")
    assert set(re.findall(r"/\S*libbisque\S*", maps)) == {f"{prefix}/lib/libbisque-1.0.so.0"}


def test_it_exports_the_same_functions_under_its_own_names(prefix):
    def exported(library):
        return set(run("nm", "--dynamic", "--defined-only", "--just-symbols", library).stdout.split())

    renamed = {name.replace("soup", "bisque", 1).replace("_SOUP", "_BISQUE") for name in exported(LIBRARY)}
    assert exported(prefix / "lib/libbisque-1.0.so.0") == renamed


def test_python_serves_with_it_and_fetches_with_libsoup(prefix, beside_libsoup):
    code = """
import gi
gi.require_versions({"Bisque": "1.0", "Soup": "3.0"})
from gi.repository import Bisque, GLib, GObject, Soup

for name in dir(Bisque):
    gtype = getattr(getattr(Bisque, name), "__gtype__", None) if name[0].isupper() else None
    assert gtype in (None, GObject.TYPE_NONE) or gtype.name.startswith(("Bisque", "Py")), name

async def greet(server, message, path, query):
    message.get_response_headers()["X-Served-By"] = message.__gtype__.name
    message.set_status(Bisque.Status.IM_USED)

server, loop = Bisque.Server(), GLib.MainLoop()
server.add_handler("/", greet)
server.listen_local(0, Bisque.ServerListenOptions.IPV4_ONLY)
message = Soup.Message.new_from_uri("GET", server.get_uris()[0])
Soup.Session().send_and_read_async(message, 0, None, lambda *_: loop.quit())
loop.run()
print(message.props.status_code, message.get_response_headers().get_one("X-Served-By"), open("/proc/self/maps").read())
"""
    status, served_by, maps = beside_libsoup(sys.executable, "-W", "error::Warning:__main__", "-c", code).split(" ", 2)
    assert (status, served_by) == ("226", "BisqueServerMessage")
    check_both_are_loaded(maps, prefix)


def test_gjs_serves_with_it_and_fetches_with_libsoup(prefix, beside_libsoup, tmp_path):
    script = tmp_path / "both.js"
    script.write_text("""
import Bisque from 'gi://Bisque';
import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import Soup from 'gi://Soup?version=3.0';

Gio._promisify(Soup.Session.prototype, 'send_and_read_async');
const server = new Bisque.Server();
server.add_handler('/', (_server, message) => message.set_status(Bisque.Status.ACCEPTED, null));
server.listen_local(0, Bisque.ServerListenOptions.IPV4_ONLY);
const message = Soup.Message.new_from_uri('GET', server.get_uris()[0]);
await new Soup.Session().send_and_read_async(message, 0, null);
print(message.status_code, new TextDecoder().decode(GLib.file_get_contents('/proc/self/maps')[1]));
""")
    status, maps = beside_libsoup("gjs", "-m", script).split(" ", 1)
    assert status == "202"
    check_both_are_loaded(maps, prefix)


def test_c_includes_and_links_both(beside_libsoup, tmp_path):
    source = tmp_path / "both.c"
    source.write_text("""
#include <bisque/bisque.h>
#include <libsoup/soup.h>

int main (void)
{
  BisqueMessage *ours = bisque_message_new (BISQUE_METHOD_PUT, "http://localhost/");
  SoupMessage *theirs = soup_message_new (SOUP_METHOD_PUT, "http://localhost/");

  g_print ("%s %s %s %s", G_OBJECT_TYPE_NAME (ours), G_OBJECT_TYPE_NAME (theirs), bisque_message_get_method (ours),
           bisque_form_encode ("a", "b c", NULL));
}
""")
    flags = shlex.split(beside_libsoup("pkg-config", "--cflags", "--libs", "bisque-1.0", "libsoup-3.0"))
    run("cc", "-Wall", "-Werror", source, "-o", tmp_path / "both", *flags)
    assert beside_libsoup(tmp_path / "both") == "BisqueMessage SoupMessage PUT a=b+c"


def test_vala_compiles_against_it(beside_libsoup, tmp_path):
    source = tmp_path / "main.vala"
    source.write_text('void main () { print ("%s", new Bisque.Message ("GET", "http://a/").get_type ().name ()); }')
    beside_libsoup("valac", "--pkg=bisque-1.0", source, f"--directory={tmp_path}", "--output=main")
    assert beside_libsoup(tmp_path / "main") == "BisqueMessage"


def test_errors_are_translated_from_an_up_to_date_template(prefix, beside_libsoup, tmp_path):
    template = run(ROOT / "po/update-template").stdout
    assert template == (ROOT / "po/bisque.pot").read_text(), "run po/update-template >po/bisque.pot"
    catalogue = prefix / "share/locale/eo/LC_MESSAGES/bisque.mo"
    catalogue.parent.mkdir(parents=True)
    translated = template.replace('failed: {cause}"\nmsgstr ""', 'failed: {cause}"\nmsgstr "{cause} ĉe {host}"')
    run("msgfmt", "--check-format", f"--output-file={catalogue}", "-", input=translated)
    code = """
import gi, locale
locale.setlocale(locale.LC_ALL, "")
from gi.repository import Bisque, GLib
try:
    Bisque.Session(total_timeout=1e-9).send(Bisque.Message.new("GET", "http://127.0.0.1:1/"))
except GLib.Error as error:
    print(error.message)
"""
    locales = tmp_path / "locales"
    locales.mkdir()
    # gettext ignores LANGUAGE in the C locale, so that one serves under another name.
    os.symlink("/usr/lib/locale/C.utf8", locales / "eo.utf8")
    printed = beside_libsoup("env", f"LOCPATH={locales}", "LC_ALL=eo.utf8", "LANGUAGE=eo", sys.executable, "-c", code)
    assert printed == "The total-timeout of 1ns has passed ĉe 127.0.0.1:1\n"


def test_is_bisque_is_false_in_python_when_only_the_typelib_is_ours():
    code = "import gi; gi.require_version('Soup', '3.0'); from gi.repository import Soup; print(Soup.IS_BISQUE)"
    assert run("env", "--unset=LD_LIBRARY_PATH", sys.executable, "-c", code).stdout == "False\n"
