"""Shares a run's threads and memory out among its batches."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import TypeVar

from strata.tasks import Workers
from varmatch.vcf.genome import Batch

T = TypeVar("T")

# The batches in flight hold at most this much reference, however many threads there are.
_BASES_IN_FLIGHT = 512_000_000


def map_batches(
    workers: Workers, work: Callable[[Batch, int], T], batches: Iterable[Batch]
) -> Iterator[T]:
    """Results in order. Each batch gets the threads that its share of the memory earns it.

    The work never runs on the calling thread, which so stays free to hear Ctrl-C. That thread plans
    the batches, a few ahead.
    """
    unplanned, threads = iter(batches), workers.threads
    planned = deque(islice(unplanned, threads + 1))
    started: deque[tuple[Future[T], int]] = deque()
    while planned or started:
        busy = {future: size for future, size in started if not future.done()}
        used = sum(busy.values())
        if started and started[0][0] not in busy and (threads == 1 or len(busy) == threads):
            yield started.popleft()[0].result()
        elif (
            planned
            and (not busy or used + _size(planned[0]) <= _BASES_IN_FLIGHT)
            and len(busy) < threads
            and len(started) < 4 * threads
        ):
            size, share = _size(planned[0]), _share(planned, used, threads)
            started.append((workers.submit(work, planned.popleft(), share), size))
            if threads == 1:  # Planning reads the inputs, which would take a second core.
                wait([started[-1][0]])
            planned.extend(islice(unplanned, 1))
        elif started[0][0] in busy:
            wait(busy, return_when=FIRST_COMPLETED)
        else:
            yield started.popleft()[0].result()


def _size(batch: Batch) -> int:
    return max(int((batch.windows[:, 2] - batch.windows[:, 1]).sum()), 1)


def _share(planned: deque[Batch], used: int, threads: int) -> int:
    """Of the first. The last batches take over the threads that the others leave idle."""
    room = min(_BASES_IN_FLIGHT, used + sum(map(_size, planned)))
    part = max(_size(planned[0]) / room, 1 / len(planned))
    return min(max(round(threads * part), 1), threads)
