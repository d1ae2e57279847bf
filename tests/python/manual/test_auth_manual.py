"""The samples of docs/auth.md, run one after the other as one program."""

import re

from auth_support import Request
from harness import ROOT, curl, run_until


def test_the_samples_do_what_the_manual_says():
    program = {}
    for sample in re.findall(r"```python\n(.*?)```", (ROOT / "docs/auth.md").read_text(), re.DOTALL):
        exec(sample, program)
    url = program["server"].get_uris()[0].to_string()

    run_until(lambda: program["message"].get_status() == 200)
    assert curl(url + "staff/", "-u", "ada:wrong").status == 401
    assert curl(url + "staff/help/").status == 200
    accepts = ("Accept: image/png", "Accept: */*", "Accept:")
    assert [curl(url + "gallery/", "-H", accept).status for accept in accepts] == [200, 401, 401]
    assert curl(url + "vault/", "--digest", "-u", "ada:secret").text == "Hello, ada"
    assert Request(url + "api/", ":8f14e45f").send(program["session"]).body == b"Hello, robot"
    program["server"].disconnect()
