import gzip
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Works in a copy of the released files."""
    folder = shutil.copytree(Path(__file__).parent / "files", tmp_path / "files")
    (folder / "runs.db").write_bytes(gzip.decompress((folder / "runs.db.gz").read_bytes()))
    monkeypatch.chdir(folder)
    return folder
