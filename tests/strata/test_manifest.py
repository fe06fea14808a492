import pytest

from strata.errors import InputError
from strata.io.manifest import read_manifest, write_manifest
from tests.support.file_forms import FORMS


@pytest.fixture
def files(tmp_path):
    (tmp_path / "set/sub dir").mkdir(parents=True)
    files = {"gc v1.2": tmp_path / "set/sub dir/é.bed", "=b": tmp_path / "b.bed"}
    for path in files.values():
        path.touch()
    return files


@pytest.mark.parametrize("form", FORMS)
def test_every_form(tmp_path, files, form):
    text = f'# name\tpath\n"gc v1.2"\tsub dir/é.bed\tnote\n=b  {files["=b"]}\n'
    (tmp_path / "set/strata.tsv").write_bytes(FORMS[form](text.encode()))
    assert read_manifest(tmp_path / "set/strata.tsv") == files


def test_a_written_manifest_is_relative(tmp_path, files):
    write_manifest(tmp_path / "strata.tsv", files)
    assert (tmp_path / "strata.tsv").read_text() == "gc v1.2\tset/sub dir/é.bed\n=b\tb.bed\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\tb.bed\n\na\tb.bed\n", "line 3: the name 'a' is used twice"),
        ("a\té.bed\n", "line 1: the file of 'a'.* does not exist"),
        ("b.bed\n", "line 1: expected a name and a path"),
        ("# nothing\n", "lists no strata"),
    ],
)
def test_refusals(tmp_path, files, monkeypatch, text, message):
    monkeypatch.chdir(files["gc v1.2"].parent)  # The working directory is never searched.
    (tmp_path / "strata.tsv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_manifest(tmp_path / "strata.tsv")
