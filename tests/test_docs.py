"""The examples in docstrings, in the manual and in examples/ run, and the manual is whole."""

import doctest
import inspect
import re
import runpy
import sys

import pytest

import reachdb
from support import ROOT, needs_backend

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
METHODS = {name: member for name, member in inspect.getmembers(reachdb.Graph) if not name.startswith("_")}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_examples(text, name, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, name, 0)
    report = []
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        test, out=report.append
    )
    assert results.attempted
    assert not results.failed, "".join(report)


def test_every_public_name_has_a_docstring():
    public = METHODS | {name: getattr(reachdb, name) for name in reachdb.__all__}
    assert [name for name, member in public.items() if not member.__doc__] == []


def test_the_reference_is_current():
    maker = runpy.run_path(ROOT / "docs" / "make_reference.py")
    for file, text in maker["FILES"].items():
        assert (ROOT / file).read_text() == text(), "Run: python docs/make_reference.py"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name})" not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "name", [name for name, method in METHODS.items() if ">>>" in (method.__doc__ or "")]
)
def test_docstring(name, diamond):
    run_examples(inspect.getdoc(METHODS[name]), name, {"g": diamond, "reachdb": reachdb})


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```pycon" in page.read_text()], ids=lambda p: p.name
)
def test_page(page):
    if page.name == "switching.md":
        needs_backend()
    blocks = re.findall(r"^```pycon\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    run_examples("\n".join(blocks), page.name, {})


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_example(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(script, run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    if script.name == "deliveries.py":
        assert "Harbour -> Lighthouse: 24 minutes\nBitmaps recomputed: 0" in printed
