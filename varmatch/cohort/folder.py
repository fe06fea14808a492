"""Holds a cohort's folder for one batch, and gives its workers a place to write."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from strata.errors import InputError

_SCRATCH = ".varmatch-batch-"
_LIVE = "live"  # The folder itself proves nothing: a late worker may make it again.


@contextmanager
def open_workspace(folder: Path) -> Iterator[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = open(folder / ".varmatch-batch.lock", "ab")  # noqa: SIM115
    except OSError as error:
        cause = f"cannot write here: {error.strerror}"
        raise InputError(cause, "Choose another output folder", folder) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            remedy = "Wait for it, or choose another output folder"
            raise InputError("another batch is running here", remedy, folder) from None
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
        raise InputError(cause, remedy, workspace.parent)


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
