"""The manual's examples run as written, on the demo's inputs, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from strata.errors import Code
from varmatch.simulate import simulate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUN_TESTS = "\nfor name in list(globals()):\n    if name.startswith('test_'): globals()[name]()\n"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("demo")).truth.parent


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(page, inputs, tmp_path):
    folder = shutil.copytree(inputs, tmp_path / "work")
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "PYTHON": sys.executable,
        "VARMATCH_CACHE": str(tmp_path / "cache"),
        "VARMATCH_STORE": str(tmp_path / "runs.db"),
    }
    for language, code in EXAMPLE.findall(page.read_text()):
        command = {
            "sh": ["bash", "-ec", 'varmatch() { "$PYTHON" -m varmatch "$@"; }\n' + code],
            "python": [sys.executable, "-c", code + RUN_TESTS],
        }[language]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def anchors(page):
    titles = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert listed == {page.name for page in PAGES[1:]}


def test_the_architecture_names_files_that_exist():
    paths = re.findall(r"`(\w+/[\w./]*)`", (ROOT / "docs/architecture.md").read_text())
    assert len(paths) > 40
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_error_has_a_documented_code():
    listed = re.findall(r"^\| `([a-z_]+)` \|", (ROOT / "docs/python-api.md").read_text(), re.M)
    assert set(Code) <= set(listed)
    sources = [path for name in ("varmatch", "strata") for path in (ROOT / name).rglob("*.py")]
    assert [path.name for path in sources if "InputError(" in path.read_text()] == ["errors.py"]
