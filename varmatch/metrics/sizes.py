"""The sizes of a run's strata. They take every interval to measure, so the cache keeps them."""

import functools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from strata.cache import key_of
from strata.tasks import Workers
from varmatch.metrics.regions import Region, Regions
from varmatch.version import __version__


class Sizes(NamedTuple):
    """Of what lies on the reference."""

    digest: str
    size: int
    confident_size: int | None = None


def sizes_of(region: Region, confident: Region | None = None) -> Sizes:
    packed = region.packed
    if region.is_as_packed and not confident:
        return Sizes(packed.digest, packed.size)
    own = region.unpack()
    inside = own.overlap_size(confident.intervals) if confident else None
    if region.is_as_packed:
        return Sizes(packed.digest, packed.size, inside)
    return Sizes(own.digest(), own.size, inside)


def start_sizing(regions: Regions, workers: Workers) -> Callable[[], dict[str, Sizes]]:
    """Measures beside the caller. Call the result for each stratum's sizes, by name."""
    cached = [own for own in regions.strata if own.packed.cache]
    cache, key = (cached[0].packed.cache, _key(cached, regions.confident)) if cached else (None, "")
    recalled = cache and cache.recall(key)
    known = {own.name: Sizes(*row) for own, row in zip(cached, recalled or (), strict=False)}
    tasks = {
        own.name: workers.start(partial(sizes_of, own, regions.confident))
        for own in regions.strata
        if own.name not in known
    }

    def finish() -> dict[str, Sizes]:
        sizes = known | {name: done() for name, done in tasks.items()}
        if cache and not recalled:
            cache.remember(key, [sizes[own.name] for own in cached])
        return sizes

    return functools.cache(finish)


def _key(strata: list[Region], confident: Region | None) -> str:
    """The release is part of it, since it decides which names stand for one contig."""
    digests = [own.packed.digest for own in strata]
    bound = confident and confident.packed.digest
    return key_of("sizes", __version__, strata[0].genome.lengths, digests, bound)
