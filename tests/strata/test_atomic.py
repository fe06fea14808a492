import os
from contextlib import suppress

import pytest

from strata.errors import InputError
from strata.io.atomic import atomic_folder, open_output


@pytest.mark.parametrize("fails", [False, True])
def test_a_file_a_pipe_and_standard_output_get_all_or_nothing(tmp_path, capfd, fails):
    reader, writer = os.pipe()
    for path in (tmp_path / "new/file", f"/dev/fd/{writer}", "-"):
        with suppress(ZeroDivisionError), open_output(path) as file:
            file.write(b"all")
            file.flush()
            assert 1 / (not fails)
    os.close(writer)
    with open(reader) as pipe:
        files = [path.read_text() for path in (tmp_path / "new").iterdir()]
        assert [*files, pipe.read(), capfd.readouterr().out] == (["", ""] if fails else ["all"] * 3)


@pytest.mark.parametrize("exists", [False, True])
def test_a_folder_appears_whole_and_replaces_nothing(tmp_path, exists):
    target = tmp_path / "out"
    if exists:
        target.mkdir()
    with suppress(KeyError), atomic_folder(target) as folder:
        (folder / "lost").touch()
        raise KeyError
    assert list(tmp_path.rglob("*")) == [target] * exists
    with atomic_folder(target) as folder:
        (folder / "kept").touch()
    assert list(tmp_path.rglob("*")) == [target, target / "kept"]
    with pytest.raises(InputError, match="exists already"), atomic_folder(target):
        pass
