"""The demo, in a browser. The test leaves a screenshot in target/demo.png."""

import base64
import hashlib
import random
import sys

import pytest
from harness import ROOT, curl, started
from harness.chromium import chromium

MARKUP = "<img src=x onerror=\"document.title='run'\"> & <b>not bold</b> 🦞"


@pytest.fixture(scope="module")
def url():
    with started(sys.executable, ROOT / "examples/demo/demo.py") as server:
        yield server.read_line().split()[-1]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


def say(tab, text):
    tab.wait_for("!document.getElementById('send').disabled")
    tab.evaluate("document.getElementById('text').focus()")
    tab.call("Input.insertText", text=text)
    tab.evaluate("document.getElementById('send').click()")


def test_the_chat_is_live_and_an_upload_shows_its_progress(browser, url, tmp_path):
    ada, bob = browser.open(url), browser.open(url)
    ada.wait_for("document.getElementById('presence').textContent === '2 online'")
    say(ada, "Is this thing on?")
    bob.wait_for("document.querySelector('#lines li')")
    say(bob, MARKUP)
    assert ada.wait_for("document.querySelectorAll('#lines span')[1]?.textContent") == MARKUP
    assert ada.evaluate("[document.title, document.querySelectorAll('#lines span *').length]") == ["Bisque", 0]

    data = random.Random(4).randbytes(20_000_000)
    (tmp_path / "recipes.tar").write_bytes(data)
    ada.evaluate("""window.shown = [];
        new MutationObserver(changes => shown.push(...changes.map(it => it.addedNodes[0].textContent)))
            .observe(document.getElementById('receipt'), {childList: true})""")
    chooser = ada.evaluate("document.getElementById('file')", by_value=False)
    ada.call("DOM.setFileInputFiles", objectId=chooser, files=[str(tmp_path / "recipes.tar")])
    assert ada.wait_for("document.querySelector('#receipt code')?.textContent") == hashlib.sha256(data).hexdigest()
    assert ada.evaluate("shown.slice(-2)") == ["100 %", "20,000,000 bytes received. SHA-256:"]
    bob.wait_for("document.getElementById('total').textContent.includes('20,000,000')")

    (ROOT / "target/demo.png").write_bytes(base64.b64decode(ada.call("Page.captureScreenshot")["data"]))
    bob.call("Page.close")
    ada.wait_for("document.getElementById('presence').textContent === '1 online'")


def test_the_members_area_needs_the_password(browser, url):
    assert curl(f"{url}members").headers["www-authenticate"].startswith("Digest ")
    assert curl(f"{url}members", "--digest", "--user", "guest:wrong").status == 401
    assert curl(f"{url}/members/", "--path-as-is").status == 404
    assert curl(f"{url}demo.py").status == 404
    tab = browser.open(url.replace("//", "//guest:lobster@") + "members")
    assert tab.evaluate("document.querySelector('h1').textContent") == "You are in"


def test_another_site_cannot_join_the_chat(url):
    assert curl(f"{url}chat", "--header", "Origin: http://example.org").status == 403
