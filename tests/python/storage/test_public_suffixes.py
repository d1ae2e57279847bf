"""Public suffixes come from whichever list the system has, or else from the built-in one."""

import shutil
import sys
from pathlib import Path

import pytest
from harness import LIBRARY, run
from harness.programs import PRELUDE

SYSTEM = Path("/usr/share/publicsuffix")
CODE = """
for host in sys.stdin.read().split():
    try:
        print(Soup.tld_get_base_domain(host))
    except GLib.Error as error:
        print(Soup.TLDError(error.code).value_nick)
"""


def base_domains(directory, hosts):
    """Looks hosts up in a process that sees `directory` in place of the system's lists."""
    mount = f'mount --bind "$0" {SYSTEM} && exec "$@"'
    code = PRELUDE.format(library=str(LIBRARY), ours=True) + CODE
    command = "unshare", "--map-root-user", "--mount", "sh", "-c", mount, directory, sys.executable, "-c", code
    return run(*command, input="\n".join(hosts)).stdout.split()


@pytest.mark.parametrize("damaged", [None, "public_suffix_list.dat", "public_suffix_list.dafsa"])
def test_without_a_sound_list_the_built_in_one_serves(tmp_path, damaged):
    if damaged:
        (tmp_path / damaged).write_bytes(b".DAFSA@PSL_0   \n\xff")
    hosts = "a.b.co.uk", "co.uk", "ck", "a.www.ck", "a.b.github.io", "a.b.xn--55qx5d.cn", "a.lan"
    bases = ["b.co.uk", *["not-enough-domains"] * 2, "www.ck", "b.github.io", "b.xn--55qx5d.cn", "no-base-domain"]
    assert base_domains(tmp_path, hosts) == bases


def test_the_systems_list_wins(tmp_path):
    (tmp_path / "public_suffix_list.dat").write_text("// ===BEGIN ICANN DOMAINS===\nown.test\n")
    assert base_domains(tmp_path, ["a.b.own.test", "a.co.uk"]) == ["b.own.test", "no-base-domain"]


def test_both_forms_of_the_systems_list_agree_on_every_rule(tmp_path):
    lines = (SYSTEM / "public_suffix_list.dat").read_text().splitlines()
    hosts = ["a.b." + line.lstrip("!*.") for line in lines if line and not line.startswith("//")]
    assert len(hosts) > 5000
    shutil.copy(SYSTEM / "public_suffix_list.dafsa", tmp_path)
    assert base_domains(tmp_path, hosts) == base_domains(SYSTEM, hosts)
