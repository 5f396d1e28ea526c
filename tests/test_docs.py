"""The `python` and `sh` blocks of each page run in order, beside the sample of the demo."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from benchmarks import manual

from .conftest import python

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text(encoding="utf-8")
    for folder in (ROOT, ROOT / "docs", ROOT / "benchmarks")
    for path in folder.glob("*.md")
}
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    sorted(page for page in PAGES if EXAMPLE.search(PAGES[page])),
    ids=lambda page: page.stem,
)
def test_the_examples_run(page, sample_folder, tmp_path, monkeypatch, command, capsys):
    shutil.copytree(sample_folder, tmp_path / "assets/demo")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in EXAMPLE.findall(PAGES[page]):
        if kind == "python":
            if "presidio" in code:
                pytest.importorskip("presidio_analyzer", reason="it needs `make test-presidio`")
            exec(code, names)
            printed = capsys.readouterr().out
            assert "print(" not in code or re.search("Berg|Oslo|Nashville", printed)
            continue
        for program, *arguments in map(shlex.split, code.splitlines()):
            {"spacy-dgm": command, "python": python}[program](*arguments)


def test_every_link_leads_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), (page.name, target)
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(path, ""))
            anchors = [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
            ]
            assert not anchor or anchor in anchors, (page.name, anchor)


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.stem)
def test_the_tables_have_the_figures_that_the_benchmarks_kept(page):
    assert "<!-- figures: " in PAGES[page] and manual.with_tables(PAGES[page]) == PAGES[page]
