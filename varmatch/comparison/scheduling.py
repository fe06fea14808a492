"""Shares a run's threads and memory out among its batches."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

from strata.tasks import Workers
from varmatch.vcf.genome import Batch

T = TypeVar("T")

# The batches in flight hold at most this much reference, however many threads there are.
_BASES_IN_FLIGHT = 512_000_000


def map_batches(
    workers: Workers, work: Callable[[Batch, int], T], batches: Sequence[Batch]
) -> Iterator[T]:
    """Results in order. Each batch gets the threads that its share of the memory earns it.

    The work never runs on the calling thread, which so stays free to hear Ctrl-C.
    """
    sizes = [max(int(batch.offsets[-1]), 1) for batch in batches]
    room = min(_BASES_IN_FLIGHT, sum(sizes))
    futures: dict[int, Future[T]] = {}
    started = 0
    for wanted in range(len(batches)):
        workers.report("Comparing", sum(sizes[:wanted]), sum(sizes))
        while True:
            busy = {number: future for number, future in futures.items() if not future.done()}
            used = sum(sizes[number] for number in busy)
            fits = started < len(batches) and (not busy or used + sizes[started] <= room)
            if fits and len(busy) < workers.threads and len(futures) < 4 * workers.threads:
                # The last batches take over the threads that the others leave idle.
                part = max(sizes[started] / room, 1 / (len(batches) - started))
                share = min(max(round(workers.threads * part), 1), workers.threads)
                futures[started] = workers.submit(work, batches[started], share)
                started += 1
            elif wanted in busy:
                wait(busy.values(), return_when=FIRST_COMPLETED)
            else:
                break
        yield futures.pop(wanted).result()
