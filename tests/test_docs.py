"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

import pytest
from support import ROOT

import csgui
from csgui.cli.main import main
from csgui.lessons.course import open_lesson
from csgui.lessons.step_state import StepState
from solvers import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    pattern = re.compile(f"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [block for page in PAGES for block in pattern.findall(page.read_text("utf-8"))]


@pytest.mark.parametrize("code", [code for code in examples("python") if "assert" in code], ids=len)
def test_python_examples(code):
    exec(code, {})


def test_the_plugin_example_recovers_the_phantom(tmp_path):
    (code,) = (code for code in examples("python") if "assert" not in code)
    (tmp_path / "mine.py").write_text(code)
    run = csgui.reconstruct("sample:phantom", plugin=tmp_path / "mine.py", solver="heavy-ball")
    assert run.stop == "converged" and run.psnr > 50


@pytest.mark.parametrize("line", re.findall("^csgui (.*)", "".join(examples("sh")), re.MULTILINE))
def test_commands(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(line)) == 0


def test_the_lesson_example(tmp_path):
    (tmp_path / "mine.toml").write_text(*examples("toml"))
    step = open_lesson(tmp_path / "mine.toml").steps[0]
    assert step.sampling.mask == "rows" and StepState(step).revealed().show().facts["psnr"] > 20


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(
        r"\]\((?!https://)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")
    ):
        assert (page.parent / target).is_file()
        if anchor:
            headings = re.findall(
                "^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_method_is_in_the_manual():
    text = (ROOT / "docs" / "methods.md").read_text("utf-8")
    assert [name for name in METHODS if f"`{name}`" not in text] == []
