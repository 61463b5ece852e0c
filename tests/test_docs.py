"""The examples in the README, the docs and the notebooks run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pgjax.solvers import SOLVERS
from tests.conftest import EXAMPLES, ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page, language):
    """The blocks of a page, less the two lines that set up an environment, which CI runs."""
    blocks = re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    return re.sub(r"python3 -m venv .*&& \.venv/bin/(pytest.*)?", "", "".join(blocks)).strip()


@pytest.mark.parametrize(
    ("page", "language"),
    [
        (page, language)
        for page in PAGES
        for language in ("python", "sh")
        if code_of(page, language)
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_examples_run(page, language, tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    if language == "python":
        python(code_of(page, language), cwd=tmp_path)
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        command = ["bash", "-euo", "pipefail", "-c", code_of(page, language)]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_table_of_algorithms_is_the_registry():
    text = (ROOT / "docs" / "algorithms.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \|[^|]*\| (yes|no) \| (yes|no) \|", text, re.MULTILINE)
    words = {True: "yes", False: "no"}
    assert rows == [
        (s.name, words[s.is_compiled], words[s.is_vectorized]) for s in SOLVERS.values()
    ]


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.name)
def test_notebooks_run(path, monkeypatch):
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    monkeypatch.setenv("PGJAX_QUICK", "1")
    nbclient.execute(notebook, cwd=path.parent)
