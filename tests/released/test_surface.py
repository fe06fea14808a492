"""Whatever the release offered is still there. Additions pass."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.history import environment

HERE = Path(__file__).parent
RELEASED = set((HERE / "surface.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def offered(tmp_path_factory):
    listing = tmp_path_factory.mktemp("surface") / "surface.txt"
    subprocess.run([sys.executable, HERE / "surface.py", listing], env=environment(), check=True)
    return set(listing.read_text().splitlines())


def test_nothing_is_taken_away(offered):
    assert not sorted(line for line in RELEASED - offered if not line.startswith("requires "))


def test_nothing_more_is_required(offered):
    added = (line for line in offered - RELEASED if line.startswith("requires "))
    names = {line: line.removeprefix("requires ").partition(" : ")[0] for line in added}
    assert not sorted(line for line, name in names.items() if f"callable {name}" in RELEASED)
