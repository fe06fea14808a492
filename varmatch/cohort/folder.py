"""A cohort's folder: the names of its files, its lock, and a place for workers to write."""

import fcntl
import os
import shutil
import tempfile
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from strata.errors import Code
from varmatch.results.files import EVERY_FILE
from varmatch.results.text import as_file_name

COHORT = "cohort"
TABLE, STRATA_TABLE, REPORT, CHECKPOINT = ".csv", ".strata.csv.gz", ".html", ".batch.json"
COHORT_SUFFIXES = (TABLE, STRATA_TABLE, REPORT)
ROW_SUFFIXES = (*EVERY_FILE, CHECKPOINT)
_SUFFIX_WORDS = {suffix.split(".")[1] for suffix in ROW_SUFFIXES + COHORT_SUFFIXES}
_LONGEST_BYTES = 200
_SCRATCH = ".varmatch-batch-"
_LIVE = "live"  # The folder itself proves nothing: a late worker may make it again.


def folded(name: str) -> str:
    """The same for any two names that macOS or Windows takes for one."""
    return unicodedata.normalize("NFC", name).casefold()


def name_fault(name: str, taken: Collection[str]) -> str | None:
    """Why a row cannot have this name beside the rows whose folded names are `taken`."""
    if len(name.encode()) > _LONGEST_BYTES or name != as_file_name(name):
        safe = as_file_name(name[: _LONGEST_BYTES // 4])
        return f"the name {name!r} cannot start a file name; {safe!r} could"
    if folded(name) == COHORT:
        return f"the name {name!r} is kept for the combined files"
    for owner, rest in _splits(folded(name)):
        if (owner == COHORT or owner in taken) and rest.split(".")[1] in _SUFFIX_WORDS:
            return f"the files of {name!r} could be taken for those of {owner!r}"
    return None


def is_output(path: str | os.PathLike[str], folder: Path, taken: Collection[str]) -> bool:
    """Whether a batch in the resolved `folder` writes over this file, or over what it links to."""
    given = Path(path)
    for place in (given.parent.resolve() / given.name, given.resolve()):
        if place.parent == folder:
            for owner, rest in _splits(folded(place.name)):
                own = COHORT_SUFFIXES if owner == COHORT else ROW_SUFFIXES * (owner in taken)
                if rest in map(folded, own):
                    return True
    return False


def _splits(name: str) -> Iterator[tuple[str, str]]:
    return ((name[:at], name[at:]) for at, letter in enumerate(name) if letter == ".")


@contextmanager
def open_workspace(folder: Path) -> Iterator[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = open(folder / ".varmatch-batch.lock", "ab")  # noqa: SIM115
    except OSError as error:
        cause = f"cannot write here: {error.strerror}"
        raise Code.CANNOT_WRITE.error(cause, "Choose another output folder", folder) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            remedy = "Wait for it, or choose another output folder"
            raise Code.CONFLICT.error("another batch is running here", remedy, folder) from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        for left_by_a_kill in folder.glob(f"{_SCRATCH}*"):
            _remove(left_by_a_kill)
        workspace = folder / f"{_SCRATCH}{os.urandom(8).hex()}"
        workspace.mkdir()
        try:
            (workspace / _LIVE).touch()
            yield workspace
        finally:
            _remove(workspace)


def check_live(workspace: Path) -> None:
    """For workers: raises unless the batch is still running, and in their sight."""
    if not (workspace / _LIVE).exists():
        cause = "a worker cannot see the batch's files, or the batch was stopped"
        remedy = "Use a folder that every worker can write at the same path"
        raise Code.UNAVAILABLE.error(cause, remedy, workspace.parent)


@contextmanager
def row_scratch(workspace: Path) -> Iterator[Path]:
    """A folder for one row. What a killed worker leaves there goes with the workspace."""
    try:
        with tempfile.TemporaryDirectory(dir=workspace, ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    finally:
        with suppress(OSError):
            workspace.rmdir()  # Empty only if the batch is over.


def _remove(workspace: Path) -> None:
    """Renamed first: workers that are still writing must find it gone."""
    shutil.rmtree(workspace.rename(f"{workspace}-over"), ignore_errors=True)
