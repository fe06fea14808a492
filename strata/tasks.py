"""Running tasks: on threads of this process, or on the workers of a Dask scheduler."""

import math
import os
import re
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from strata.errors import InputError

_own = threading.local()


def watch(is_stopped: Callable[[], object]) -> None:
    """From now on, reading on this thread raises CancelledError once `is_stopped` says so."""
    _own.is_stopped = is_stopped


def check() -> None:
    if hasattr(_own, "is_stopped") and _own.is_stopped():
        raise CancelledError


T = TypeVar("T")


def in_order(tasks: Iterator[Callable[[], T]], pool: Executor | None, ahead: int) -> Iterator[T]:
    """The results of tasks, in their order, with at most `ahead` of them held at once."""
    if pool is None:
        yield from (task() for task in tasks)
        return
    running: deque[Future[T]] = deque()
    try:
        for task in tasks:
            running.append(pool.submit(task))
            if len(running) >= ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


_CONNECT_SECONDS = 10.0
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_MEMORY_INFO = Path("/proc/meminfo")


def available_cpus() -> int:
    """The CPUs that this process may use, given its affinity and any cgroup quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    count = len(affinity(0)) if affinity else os.cpu_count() or 1
    quotas = _cgroup_limits("cpu", "cpu.max", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    return min([count, *(math.ceil(quota / period) for quota, period in quotas)])


def available_memory() -> int:
    """The bytes that are free for this process, given any cgroup limit."""
    amounts = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        free = re.findall(r"MemAvailable: *(\d+) kB", _MEMORY_INFO.read_text())
        amounts += (1024 * int(kilobytes) for kilobytes in free)
    limits = _cgroup_limits("memory", "memory.max", ["memory.limit_in_bytes"])
    return min(amounts + [numbers[0] for numbers in limits])


def _cgroup_limits(controller: str, v2_file: str, v1_files: list[str]) -> Iterator[list[int]]:
    """The numbers of each limit on this process's control group and on the groups above it."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers:
            root, files = _CGROUP_ROOT, [v2_file]
        elif controller in controllers.split(","):
            root, files = _CGROUP_ROOT / controller, v1_files
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            # No limit is a missing file, "max" in version 2, and -1 in version 1.
            with suppress(OSError, ValueError):
                text = " ".join((root / folder / name).read_text() for name in files)
                numbers = list(map(int, text.split()))
                if numbers and numbers[0] > 0:
                    yield numbers


@contextmanager
def open_executor(scheduler: str | None = None, workers: int | None = None) -> Iterator[Executor]:
    """An executor on `workers` threads (default: every CPU), or on the Dask `scheduler`.

    A cluster has its own size, so `workers` is ignored there. Leaving the block by an exception
    cancels the tasks that have not started.
    """
    if workers is not None and workers < 1:
        raise InputError(f"cannot run on {workers} workers", "Ask for at least one")
    with _threads(workers) if scheduler is None else _cluster(scheduler) as executor:
        yield executor


@contextmanager
def _threads(workers: int | None) -> Iterator[Executor]:
    executor = ThreadPoolExecutor(workers or available_cpus())
    try:
        yield executor
        executor.shutdown()
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "running on a scheduler needs Dask distributed",
            "Install the cluster extra: pip install 'varmatch[cluster]'",
        ) from None
    remedy = "Check that it is running, and give its address as tcp://HOST:PORT"
    if not address.strip():
        raise InputError("the address of the Dask scheduler is empty", remedy)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = f"cannot reach the Dask scheduler at {address} ({error})"
        raise InputError(cause, remedy) from None
    with client:
        # Tasks read and write files, so Dask must not take equal arguments for equal results.
        executor = client.get_executor(pure=False)
        yield executor
        executor.shutdown()
