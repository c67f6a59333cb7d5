"""The code, commands and files shown in the README, the docs and examples/ all work."""

import re
import runpy
import shlex
import shutil

import pytest

import mhsim as mh
from tests.helpers import EXAMPLES, ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_of(page):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text())
    return [("python", "\n".join(text for _, text in found))] if page.stem == "tutorial" else found


def blocks(*languages):
    return [
        pytest.param(text, id=f"{page.stem}-{language}")
        for page in PAGES
        for language, text in blocks_of(page)
        if language in languages
    ]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "code", [*blocks("python"), *(pytest.param(p.read_text(), id=p.name) for p in EXAMPLES.glob("*.py"))]
)
def test_code(code, tmp_path, capsys):
    (tmp_path / "shown.py").write_text(code)
    runpy.run_path("shown.py", run_name="__main__")
    assert capsys.readouterr().out or "assert" in code


@pytest.mark.parametrize("command", blocks("sh"))
def test_commands(command, tmp_path):
    result = python("-m", *shlex.split(command), cwd=tmp_path)
    assert (result.returncode, "warning" in result.stderr) == (0, False), result.stderr


@pytest.mark.parametrize("text", blocks("toml", "csv"))
def test_files(text, tmp_path):
    (tmp_path / "shown").write_text(text)
    readers = {
        "[[trade]]": mh.read_trades,
        "loadings": mh.load_model,
        "[spots]": mh.read_market,
        "": mh.read_quotes,
    }
    assert next(read for mark, read in readers.items() if mark in text)("shown")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
