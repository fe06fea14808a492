import os
import signal
import socket
import sys
import threading
import time
from concurrent.futures import CancelledError

import pytest

from strata import tasks as module
from strata.errors import InputError
from strata.tasks import (
    ProcessDiedError,
    Processes,
    Workers,
    available_cpus,
    available_memory,
    check,
    open_executor,
)
from tests.support.cluster import local_cluster


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "400000 100000"}, 4),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "200", "cpu/cpu.cfs_period_us": "100"}, 2),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 16),
        (None, {}, 16),
    ],
)
def test_cpus_follow_affinity_and_quota(tmp_path, monkeypatch, groups, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    if groups:
        (tmp_path / "own").write_text(f"9:memory:/other\n{groups}\n")
    monkeypatch.setattr(module, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(module, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    for name in module._SLURM_CPUS:
        monkeypatch.delenv(name, raising=False)
    assert available_cpus() == expected


@pytest.mark.parametrize(
    ("per_task", "on_node", "expected"),
    [("4", "8", 4), ("", "8", 8), ("64", "64", 16), ("0", "many", 16)],
)
def test_cpus_follow_slurm(tmp_path, monkeypatch, per_task, on_node, expected):
    monkeypatch.setattr(module, "_OWN_CGROUPS", tmp_path / "absent")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", per_task)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", on_node)
    assert available_cpus() == expected


def test_a_scheduler_without_workers_gets_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(module, "_PATIENCE_SECONDS", 0.06)
    with local_cluster(workers=0) as cluster, open_executor(cluster.address, None):
        deadline = time.monotonic() + 120
        while "has had no worker" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.02)
    assert f"{cluster.address} has had no worker" in caplog.text


@pytest.mark.parametrize(
    ("groups", "file", "text", "expected"),
    [
        ("0::/", "memory.max", "max", 8192),
        ("0::/a", "memory.max", "4096", 4096),
        ("4:memory:/", "memory/memory.limit_in_bytes", "2048", 2048),
    ],
)
def test_memory_is_what_is_free_and_allowed(tmp_path, monkeypatch, groups, file, text, expected):
    (tmp_path / "memory").mkdir()
    for name, content in {file: text, "own": groups, "info": "MemAvailable:   8 kB"}.items():
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(module, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(module, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(module, "_MEMORY_INFO", tmp_path / "info")
    assert available_memory() == expected


def test_threads_run_side_by_side():
    barrier = threading.Barrier(3, timeout=60)
    with open_executor(None, 3) as executor:
        futures = [executor.submit(barrier.wait) for _ in range(3)]
    assert sorted(future.result() for future in futures) == [0, 1, 2]


def test_an_interruption_cancels_waiting_tasks():
    released = threading.Event()
    with pytest.raises(KeyboardInterrupt), open_executor(None, 1) as executor:
        executor.submit(released.wait, 60)
        waiting = executor.submit(os.getpid)
        waiting.add_done_callback(lambda _: released.set())
        raise KeyboardInterrupt
    assert waiting.cancelled()


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="at least one"), open_executor(None, 0):
        pass


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"varmatch\[cluster\]"), open_executor("unused", None):
        pass


def test_unreachable_scheduler(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(module, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=address), open_executor(address, None):
            pass


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1"])
def test_malformed_address(address):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="tcp://HOST:PORT"), open_executor(address, None):
        pass


def test_cluster_outlives_a_worker(tmp_path):
    started = tmp_path / "started"

    def hang_the_first_time():
        if not started.exists():
            (tmp_path / "pid").write_text(str(os.getpid()))
            started.touch()
            time.sleep(120)
        return os.getpid()

    with local_cluster() as cluster, open_executor(cluster.address, None) as executor:
        future = executor.submit(hang_the_first_time)
        while not started.exists():
            time.sleep(0.02)
        victim = int((tmp_path / "pid").read_text())
        cluster.kill_worker(victim)
        assert future.result() not in (victim, os.getpid())
        assert executor.submit(os.urandom, 16).result() != executor.submit(os.urandom, 16).result()


def test_a_death_costs_one_task():
    with Processes(1) as pool:
        tasks = [(os.getpid,), (int, "x"), (signal.raise_signal, signal.SIGKILL), (os.getpid,)]
        before, wrong, killed, after = (pool.submit(*task) for task in tasks)
        assert len({before.result(), after.result(), os.getpid()}) == 3
    assert isinstance(wrong.exception(), ValueError)
    assert isinstance(killed.exception(), ProcessDiedError)


def test_leaving_stops_running_and_waiting_tasks():
    with Processes(1) as pool:
        pid = pool.submit(os.getpid).result()
        running, waiting = pool.submit(time.sleep, 1000), pool.submit(os.getpid)
        while not running.running():
            time.sleep(0.01)
    assert waiting.cancelled() and isinstance(running.exception(), ProcessDiedError)
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_leaving_tells_running_threads_to_stop():
    started = threading.Event()

    def endless():
        while True:
            started.set()
            check()

    with Workers(1) as workers:
        running, waiting = workers.submit(endless), workers.submit(os.getpid)
        assert workers.start(threading.get_ident)() == threading.get_ident()
        started.wait()
    assert waiting.cancelled() and isinstance(running.exception(), CancelledError)
