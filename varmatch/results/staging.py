"""A run's files appear together or not at all, and an earlier run stays whole until then.

The new files wait in a hidden folder's new/. All the old ones move to its old/ before the first new
one arrives, so the two sets are never mixed, and any process can undo a swap that was cut short.
Locks tell live folders from dead ones, since the system drops them however a process ends. A file
system without locks still works, but there no folder is ever taken for dead.
"""

import fcntl
import json
import os
import shutil
import tempfile
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import BinaryIO, Self

from strata.errors import Code
from strata.io.atomic import atomic_write
from varmatch.results.files import EVERY_FILE, RUNINFO, SUMMARY_CSV, VCF, with_suffix

_START, _END = ".varmatch-", ".partial"
_LOCK = "lock"
_REMEDY = "Choose another output prefix"
# Some cluster file systems keep locks within one machine, so those of others prove nothing.
_FOREIGN_SECONDS = 7 * 24 * 3600


def _own_start() -> str:
    return f"{_START}{zlib.crc32(os.fsencode(os.uname().nodename)):08x}-"


def _open_lock(path: Path, flags: int = 0) -> BinaryIO:
    """NFS locks only files that are open for writing; another user's can only be read."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW | flags, 0o666)
    except PermissionError:
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | flags, 0o666)
    return open(descriptor, "rb", buffering=0)


@contextmanager
def taking_turns(parent: Path) -> Iterator[None]:
    """Only one run at a time makes, clears or publishes from the folders in `parent`."""
    path = parent / f"{_START}{_LOCK}"
    while True:
        with _open_lock(path, os.O_CREAT) as lock:
            try:
                if _wait_for(lock, path):
                    yield
                    return
            finally:
                _remove_if_held(lock, path)


def _wait_for(lock: BinaryIO, path: Path) -> bool:
    """Each holder removes the file, so a lock counts only if its file is still there."""
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
    except OSError:
        return True
    return _is_at(lock, path)


def _remove_if_held(lock: BinaryIO, path: Path) -> None:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return
    except OSError:
        pass
    if _is_at(lock, path):
        with suppress(OSError):
            path.unlink()


def _is_at(lock: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(lock.fileno()), path.stat())
    except FileNotFoundError:
        return False


def make_folder(parent: Path) -> tuple[Path, BinaryIO]:
    """A new folder, and the file that marks it as live for as long as it is open."""
    folder = Path(tempfile.mkdtemp(_END, _own_start(), parent))
    try:
        lock = _open_lock(folder / _LOCK, os.O_CREAT)
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
    except BaseException:
        remove_folder(folder)
        raise
    return folder, lock


def remove_folder(folder: Path) -> None:
    """The lock goes last, so that a folder which is only half removed can still be found dead."""
    with suppress(OSError):
        for path in folder.iterdir():
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif path.name != _LOCK:
                path.unlink()
    shutil.rmtree(folder, ignore_errors=True)


def list_folders(parent: Path) -> list[Path]:
    """Slow beside a cohort's many files, so it is done before taking a turn."""
    return list(parent.glob(f"{_START}*{_END}"))


def is_dead(folder: Path) -> bool:
    """Whether this is a folder of this user's whose run was killed."""
    try:
        status = folder.lstat()
        is_old = time.time() - status.st_mtime > _FOREIGN_SECONDS
        if folder.is_symlink() or status.st_uid != os.geteuid():
            return False
        if not is_old and not folder.name.startswith(_own_start()):
            return False
        if os.listdir(folder):
            with _open_lock(folder / _LOCK) as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


NEW, _OLD, _PLAN = "new", "old", "plan-1.json"


def swap(folder: Path, leaving: Sequence[str], arriving: Sequence[str]) -> None:
    """Move the files of these names out of the folder's parent, and into it, in the given order."""
    (folder / _OLD).mkdir()
    identities = {name: _identity(folder / NEW / name) for name in arriving}
    with atomic_write(folder / _PLAN) as plan:
        plan.write(json.dumps({"leaving": leaving, "arriving": identities}).encode())
    for name in leaving:
        os.replace(folder.parent / name, folder / _OLD / name)
    for name in arriving:
        os.replace(folder / NEW / name, folder.parent / name)
    (folder / _PLAN).unlink()


def is_unfinished(folder: Path) -> bool:
    return (folder / _PLAN).exists()


def undo_unfinished(folder: Path) -> None:
    """Put the old files back, unless the swap was complete or other files have taken over."""
    if not is_unfinished(folder):
        return
    plan = json.loads((folder / _PLAN).read_bytes())
    if os.listdir(folder / NEW):
        for name, identity in reversed(plan["arriving"].items()):
            if _identity(folder.parent / name) == identity:
                os.replace(folder.parent / name, folder / NEW / name)
        away = [name for name in reversed(plan["leaving"]) if _identity(folder / _OLD / name)]
        if not any(_identity(folder.parent / name) for name in away):
            for name in away:
                os.replace(folder / _OLD / name, folder.parent / name)
    (folder / _PLAN).unlink()


def _identity(path: Path) -> list[int] | None:
    try:
        status = path.lstat()
    except FileNotFoundError:
        return None
    return [status.st_ino, status.st_mtime_ns]


class Staging:
    """Write files at `prefix`, in a hidden folder; leaving the block cleanly publishes them."""

    def __init__(
        self, prefix: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()
    ) -> None:
        if os.path.basename(prefix) in ("", ".", ".."):
            remedy = "End it with the start of the files' names, as in results/sample1"
            raise Code.BAD_OPTION.error("the output prefix is a folder", remedy, prefix)
        self.target = Path(prefix)
        self._inputs = {os.path.realpath(path) for path in inputs}
        self._is_published = False
        with ExitStack() as self._held:
            try:
                self._check(with_suffix(prefix, VCF))
                self.target.parent.mkdir(parents=True, exist_ok=True)
                self._make_folder()
            except OSError as error:
                cause = f"cannot write here: {error.strerror}"
                raise Code.CANNOT_WRITE.error(cause, _REMEDY, self.target.parent) from error
            self.prefix = self._folder / NEW / self.target.name
            self._held = self._held.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        with self._held:
            if error is None and not self._is_published:
                self.publish()
            elif isinstance(error, OSError):
                self._name_target(error)

    def publish(self) -> None:
        """Publish now. No other run replaces the files until the block ends."""
        names = sorted(os.listdir(self.prefix.parent), key=_lateness)
        parent = self.target.parent
        runs = [name.removesuffix(RUNINFO) for name in names if name.endswith(RUNINFO)]
        # Tables without a runinfo, such as qfy's, take the place of a whole run too.
        tabled = (name.removesuffix(SUMMARY_CSV) for name in names if name.endswith(SUMMARY_CSV))
        runs += (run for run in tabled if (parent / f"{run}{RUNINFO}").exists())
        # Not every run writes every file, and an earlier run's must not stay behind.
        optional = [run + suffix for run in runs for suffix in EVERY_FILE]
        optional += [name + end for name in names if name.endswith(VCF) for end in (".tbi", ".csi")]
        others = list_folders(parent)
        self._held.enter_context(taking_turns(parent))
        self._held.callback(undo_unfinished, self._folder)
        _clear_dead(others)
        places = dict.fromkeys(names[::-1] + optional)
        old = [name for name in places if os.path.lexists(parent / name)]
        for name in old:
            self._check(parent / name)
        try:
            swap(self._folder, old, names)
        except OSError as error:
            self._name_target(error)
            raise
        self._is_published = True

    def _make_folder(self) -> None:
        others = list_folders(self.target.parent)
        with taking_turns(self.target.parent):
            _clear_dead(others)
            self._folder, lock = make_folder(self.target.parent)
            self._held.callback(_remove, self._folder, lock)
        (self._folder / NEW).mkdir()

    def _check(self, path: Path) -> None:
        if os.path.realpath(path) in self._inputs or path.is_dir():
            cause = f"an output would replace this {'folder' if path.is_dir() else 'input'}"
            raise Code.CONFLICT.error(cause, _REMEDY, path)

    def _name_target(self, error: OSError) -> None:
        """The hidden folder will be gone by the time that the message is read."""
        if error.filename is None or self._folder.name in str(error.filename):
            error.filename = os.fspath(self.target)


def _lateness(name: str) -> tuple[bool, bool]:
    """Pipelines take the summary for the mark of a finished run, so it comes last but one."""
    return name.endswith(RUNINFO), name.endswith(SUMMARY_CSV)


def _remove(folder: Path, lock: BinaryIO) -> None:
    """A folder that still holds an earlier run's files is left for a later run to put back."""
    lock.close()  # First, since NFS cannot remove a folder that holds an open file.
    if not is_unfinished(folder):
        remove_folder(folder)


def _clear_dead(folders: list[Path]) -> None:
    for folder in filter(is_dead, folders):
        with suppress(OSError, ValueError):
            undo_unfinished(folder)
            remove_folder(folder)
