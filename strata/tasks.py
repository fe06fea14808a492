"""Running tasks: on threads, on local processes, or on the workers of a Dask scheduler.

Every command imports this, so what only some need is imported where it is used.
"""

import logging
import math
import os
import re
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from strata.errors import Code

T = TypeVar("T")
Progress = Callable[[str, int, int | None], object]

_MOST_THREADS = 256
_GRACE_SECONDS = 3
_CONNECT_SECONDS = 10.0
_PATIENCE_SECONDS = 30.0
_SLURM_CPUS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_MEMORY_INFO = Path("/proc/meminfo")
_own = threading.local()


def watch(is_stopped: Callable[[], object]) -> None:
    """From now on, `check` on this thread raises CancelledError once `is_stopped` says so."""
    _own.is_stopped = is_stopped


def check() -> None:
    """Long tasks call this between their steps. Reading a file does so by itself."""
    if hasattr(_own, "is_stopped") and _own.is_stopped():
        raise CancelledError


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


class Workers(ThreadPoolExecutor):
    """The threads of one run (default: every CPU), with its progress and its stages' times.

    Leaving the block drops the tasks that have not started, and tells the others to stop.
    """

    def __init__(self, threads: int | None = None, progress: Progress | None = None) -> None:
        import numpy as np

        if threads is not None and threads < 1:
            raise Code.BAD_OPTION.error(f"cannot run on {threads} workers", "Ask for at least one")
        self.threads = min(threads or available_cpus(), _MOST_THREADS)
        self.report: Progress = progress or (lambda stage, done, total: None)
        self.cancel = np.zeros(1, np.int32)
        """C code watches this flag."""
        self._seconds: dict[str, float] = {}
        self._lock = threading.Lock()
        super().__init__(self.threads, "varmatch", watch, (self.cancel.item,))

    def __exit__(self, *_: object) -> Literal[False]:
        self.cancel[0] = 1
        self.shutdown(cancel_futures=True)
        return False

    @property
    def pool(self) -> Executor | None:
        """For work that the calling thread feeds. With one thread, it does that work itself."""
        return self if self.threads > 1 else None

    def start(self, task: Callable[[], T]) -> Callable[[], T]:
        """Run a task beside the caller if there are threads to spare. Call for its result."""
        return self.submit(task).result if self.pool else cache(task)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        with self._lock:
            self._seconds[stage] = self._seconds.get(stage, 0) + time.perf_counter() - start

    def seconds(self) -> dict[str, float]:
        """By stage. A stage that ran on several threads at once has their times added up."""
        return {stage: round(seconds, 3) for stage, seconds in self._seconds.items()}


class ProcessDiedError(Exception):
    """The process of a task ended before the task did."""


class Processes(ThreadPoolExecutor):
    """Each thread hands its tasks to a process of its own. Leaving the block stops them all.

    The standard process pool breaks as a whole when one of its processes is killed, and cannot
    interrupt a running task.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._children: dict[int, _Child] = {}
        self._lock = threading.Lock()
        self._is_stopping = False

    def submit(self, task: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return super().submit(self._run, partial(task, *args, **kwargs))

    def __exit__(self, *_: object) -> Literal[False]:
        self.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._is_stopping = True
        for child in self._children.values():
            child.process.terminate()
        for child in self._children.values():
            child.wait()
        self.shutdown()
        for child in self._children.values():
            child.connection.close()
        return False

    def _run(self, task: Callable[[], Any]) -> Any:
        with self._lock:
            if self._is_stopping:
                raise ProcessDiedError("the task was cancelled")
            child = self._children.get(threading.get_ident())
            if child is None or child.process.poll() is not None:
                child = self._children[threading.get_ident()] = _Child()
        return child.run(task)


class _Child:
    def __init__(self) -> None:
        import subprocess
        from multiprocessing.connection import Pipe

        # A terminal sends Ctrl-C to every process. The child inherits this thread's mask, so it
        # stays quiet even while starting, and is stopped once, by its parent.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )

    def run(self, task: Callable[[], Any]) -> Any:
        try:
            self.connection.send(task)
            result, error = self.connection.recv()
        except (EOFError, OSError):
            status = self.wait()
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise ProcessDiedError(f"its process ended ({cause})") from None
        if error is not None:
            raise error
        return result

    def wait(self) -> int:
        import subprocess

        try:
            return self.process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


def _serve(descriptor: int) -> None:
    """The life of a child process."""
    from multiprocessing.connection import Connection

    connection = Connection(descriptor)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            task = connection.recv()
            try:
                connection.send((task(), None))
            except Exception as error:
                connection.send((None, error))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def open_executor(scheduler: str | None = None, workers: int | None = None) -> Iterator[Executor]:
    """An executor on `workers` threads (default: every CPU), or on the Dask `scheduler`.

    A cluster has its own size, so `workers` is ignored there. Leaving the block waits for every
    task, unless an exception ends it.
    """
    with Workers(workers) if scheduler is None else _cluster(scheduler) as executor:
        yield executor
        executor.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise Code.MISSING_EXTRA.error(
            "running on a scheduler needs Dask distributed",
            "Install the cluster extra: pip install 'varmatch[cluster]'",
        ) from None
    remedy = "Check that it is running, and give its address as tcp://HOST:PORT"
    if not address.strip():
        raise Code.BAD_OPTION.error("the address of the Dask scheduler is empty", remedy)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = f"cannot reach the Dask scheduler at {address} ({error})"
        raise Code.UNAVAILABLE.error(cause, remedy) from None
    with client, _watching(client.nthreads, address):
        # Tasks read and write files, so Dask must not take equal arguments for equal results.
        yield client.get_executor(pure=False)


@contextmanager
def _watching(workers: Callable[[], object], address: str) -> Iterator[None]:
    """Warns, ever more rarely, while a scheduler has no worker: its tasks wait without end."""
    ended = threading.Event()

    def watch_workers() -> None:
        idle, patience, step = 0.0, _PATIENCE_SECONDS, _PATIENCE_SECONDS / 6
        with suppress(Exception):  # A scheduler that is lost fails the tasks, which say so.
            while not ended.wait(step):
                idle, patience = (0, _PATIENCE_SECONDS) if workers() else (idle + step, patience)
                if idle >= patience:
                    logging.getLogger("varmatch.strata").warning(
                        "The scheduler at %s has had no worker for %.0f s. Still waiting; check"
                        " that its jobs are queued or running.",
                        *(address, idle),
                    )
                    patience *= 4

    threading.Thread(target=watch_workers, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def available_cpus() -> int:
    """The CPUs that this process may use, given its affinity, any cgroup quota, and SLURM."""
    affinity = getattr(os, "sched_getaffinity", None)
    count = len(affinity(0)) if affinity else os.cpu_count() or 1
    quotas = _cgroup_limits("cpu", "cpu.max", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    # Many clusters grant CPUs without confining a job to them.
    told = (os.environ.get(name, "").strip() for name in _SLURM_CPUS)
    granted = [int(text) for text in told if text.isdecimal() and int(text)]
    return min([count, *granted, *(math.ceil(quota / period) for quota, period in quotas)])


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


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
