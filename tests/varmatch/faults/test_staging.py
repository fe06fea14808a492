"""Publishing, stopped at every step in every way, and with other runs doing the same."""

import errno
import fcntl
import itertools
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from strata.errors import InputError
from varmatch.results.staging import Staging

OLD = dict.fromkeys(["r.runinfo.json", "r.summary.csv", "r.vcf.gz", "r.vcf.gz.csi"], b"old")
NEW = dict.fromkeys(["r.runinfo.json", "r.summary.csv", "r.vcf.gz", "r.vcf.gz.tbi"], b"new")


def publish(folder, files):
    with Staging(folder / "r") as staging:
        for name, data in files.items():
            staging.prefix.with_name(name).write_bytes(data)


def start_another_run(folder):
    with Staging(folder / "other"):
        pass


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def interrupt():
    raise KeyboardInterrupt


def run_out_of_room():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def stopped(in_child, at_step):
    """Whether a child got as far as the step at which it is stopped."""

    def stopped(work, folder, step, stop):
        def child():
            reached = []
            at_step(step, folder, lambda: (reached.append(step), stop()))
            try:
                work()
            except (OSError, InputError):
                assert reached
            return len(reached)

        status = in_child(child)
        assert status in (0, 1, 130, -signal.SIGKILL)
        return status != 0

    return stopped


@pytest.fixture
def half_swapped(in_child, tmp_path):
    """Makes a folder in which a run was killed just before its last file arrived."""
    numbers = itertools.count()

    def is_late(folder):
        return (folder / "r.vcf.gz.tbi").exists() and (folder / "r.summary.csv").exists()

    def child(folder):
        sys.addaudithook(lambda event, _: event == "os.rename" and is_late(folder) and die())
        publish(folder, NEW)

    def half_swapped():
        publish(folder := tmp_path / str(next(numbers)), OLD)
        assert in_child(partial(child, folder)) == -signal.SIGKILL
        return folder

    return half_swapped


@pytest.mark.parametrize("stop", [die, interrupt, run_out_of_room])
def test_a_stop_at_any_step_leaves_one_whole_run(stopped, contents, tmp_path, stop):
    outcomes = []
    for step in itertools.count():
        publish(folder := tmp_path / f"{step}-", OLD)
        if not stopped(partial(publish, folder, NEW), folder, step, stop):
            break
        shown = {name: data for name, data in contents(folder).items() if name[0] != "."}
        assert len(set(shown.values())) <= 1
        if stop is not die or "r.runinfo.json" in shown:
            assert shown in (OLD, NEW)
        assert "r.summary.csv" not in shown or len(shown) >= 3
        start_another_run(folder)
        outcomes.append([OLD, NEW].index(contents(folder)))
    assert outcomes.count(0) > len(OLD) + len(NEW)
    assert contents(folder) == NEW


def test_the_run_that_tidies_up_may_be_killed_too(half_swapped, stopped, contents):
    for step in itertools.count():
        folder = half_swapped()
        was_killed = stopped(partial(start_another_run, folder), folder, step, die)
        start_another_run(folder)
        assert contents(folder) == OLD
        if not was_killed:
            break


def test_another_machines_folder_stays_until_it_is_old(half_swapped, contents):
    folder = half_swapped()
    foreign = next(folder.glob(".*.partial")).rename(folder / ".varmatch-elsewhere-x.partial")
    latest = dict.fromkeys(NEW, b"latest")
    publish(folder, latest)
    assert contents(folder) == latest | {foreign.name: None}
    os.utime(foreign, (0, 0))
    start_another_run(folder)
    assert contents(folder) == latest


def test_live_runs_and_other_folders_are_left_alone(tmp_path, contents):
    (kept := tmp_path / "kept").mkdir()
    (kept / "lock").touch()
    (link := tmp_path / ".varmatch-link.partial").symlink_to(kept)
    os.utime(link, (0, 0), follow_symlinks=False)
    with Staging(tmp_path / "r") as live:
        live.prefix.with_name("r.vcf.gz").write_bytes(b"live")
        start_another_run(tmp_path)
    assert contents(tmp_path) == {"r.vcf.gz": b"live", "kept": None, link.name: None}
    assert contents(kept) == {"lock": b""}


def test_a_file_system_without_locks(tmp_path, contents, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with Staging(tmp_path / "r") as live:
        publish(tmp_path, NEW)
        assert live.prefix.parent.is_dir()
    assert contents(tmp_path) == NEW


def test_runs_that_publish_to_one_prefix_take_turns(tmp_path):
    def publish_and_read(number):
        own = dict.fromkeys([OLD, NEW][number % 2], b"%d" % number)
        with Staging(tmp_path / "r") as staging:
            for name, data in own.items():
                staging.prefix.with_name(name).write_bytes(data)
            staging.publish()
            return own == {path.name: path.read_bytes() for path in tmp_path.glob("r.*")}

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(publish_and_read, range(60)))
    assert len(os.listdir(tmp_path)) == 4


def test_no_input_or_folder_is_replaced(tmp_path, contents):
    publish(tmp_path, OLD)
    with pytest.raises(InputError, match="would replace this input"):
        Staging(tmp_path / "r", [tmp_path / "r.vcf.gz"])
    (tmp_path / "r.vcf.gz.tbi").mkdir()
    with pytest.raises(InputError, match="would replace this folder"):
        publish(tmp_path, NEW)
    assert contents(tmp_path) == OLD | {"r.vcf.gz.tbi": None}
