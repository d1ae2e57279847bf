"""The manual's links lead somewhere, and the files that it names exist."""

import re

import pytest
from harness import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
SOURCE_FOLDERS = (".ci", "benches", "build-aux", "docs", "examples", "fuzz", "gir", "scripts", "src", "tests")
# Folders that a run makes, and one of the reader's own Rust package.
NOT_IN_THE_TREE = {"fuzz/artifacts/", "fuzz/corpus/", "src/bin/"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """The anchors that GitHub and GitLab give to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_links_resolve(page):
    links = re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page))
    assert [link for link in links if not resolves(page, link)] == []


@each_page
def test_named_paths_exist(page):
    folders = "|".join(map(re.escape, SOURCE_FOLDERS))
    paths = {path.rstrip(".") for path in re.findall(rf"(?<![\w/.-])(?:{folders})/[\w/.-]*", page.read_text())}
    assert [path for path in paths - NOT_IN_THE_TREE if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", (ROOT / "README.md").read_text(), re.MULTILINE))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}
