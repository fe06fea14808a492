"""The threads of one run: sharing work out, reporting progress, timing stages and stopping."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Self, TypeVar

import numpy as np

from strata import tasks
from strata.tasks import available_cpus
from varmatch.options import Running
from varmatch.vcf.genome import Batch

T = TypeVar("T")

# The batches in flight hold at most this much reference, however many threads there are.
_BASES_IN_FLIGHT = 512_000_000
_MOST_THREADS = 256


class Workers:
    def __init__(self, running: Running) -> None:
        self.threads = min(running.threads or available_cpus(), _MOST_THREADS)
        self.report = running.progress or (lambda stage, done, total: None)
        self.cancel = np.zeros(1, np.int32)
        """C code watches this flag."""
        self._seconds: dict[str, float] = {}
        self._lock = Lock()
        self._executor = ThreadPoolExecutor(
            self.threads, "varmatch", tasks.watch, (self.cancel.item,)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel[0] = 1
        self._executor.shutdown(cancel_futures=True)

    @property
    def pool(self) -> Executor | None:
        """For work that the calling thread feeds. With one thread, it does that work itself."""
        return self._executor if self.threads > 1 else None

    def start(self, task: Callable[[], T]) -> Callable[[], T]:
        """Run a task beside the caller if there are threads to spare. Call for its result."""
        return self._executor.submit(task).result if self.pool else cache(task)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        with self._lock:
            self._seconds[stage] = self._seconds.get(stage, 0) + time.perf_counter() - start

    def seconds(self) -> dict[str, float]:
        """By stage. A stage that ran in several batches at once has their times added up."""
        return {stage: round(seconds, 3) for stage, seconds in self._seconds.items()}

    def map_batches(self, work: Callable[[Batch, int], T], batches: Sequence[Batch]) -> Iterator[T]:
        """Results in order. Each batch gets the threads that its share of the memory earns it.

        The work never runs on the calling thread, which so stays free to hear Ctrl-C.
        """
        sizes = [max(int(batch.offsets[-1]), 1) for batch in batches]
        room = min(_BASES_IN_FLIGHT, sum(sizes))
        futures: dict[int, Future[T]] = {}
        started = 0
        for wanted in range(len(batches)):
            self.report("Comparing", sum(sizes[:wanted]), sum(sizes))
            while True:
                busy = {number: future for number, future in futures.items() if not future.done()}
                used = sum(sizes[number] for number in busy)
                fits = started < len(batches) and (not busy or used + sizes[started] <= room)
                if fits and len(busy) < self.threads and len(futures) < 4 * self.threads:
                    # The last batches take over the threads that the others leave idle.
                    part = max(sizes[started] / room, 1 / (len(batches) - started))
                    share = min(max(round(self.threads * part), 1), self.threads)
                    futures[started] = self._executor.submit(work, batches[started], share)
                    started += 1
                elif wanted in busy:
                    wait(busy.values(), return_when=FIRST_COMPLETED)
                else:
                    break
            yield futures.pop(wanted).result()
