"""A reference's strata, built on first use and kept."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from strata.builders import build
from strata.builders.batch import plan_batches
from strata.builders.build import MANIFEST, build_strata
from strata.errors import Code, InputError
from strata.io.atomic import remove_partial_files
from strata.io.fasta import Reference
from strata.io.manifest import read_manifest
from strata.tasks import Workers


def cached_strata(
    reference: Reference | str | os.PathLike[str],
    *,
    threads: int | None = None,
    cache_dir: str | os.PathLike[str] | None = None,
    similar: bool = True,
    progress: Callable[[str, int, int], object] | None = None,
) -> Path:
    """The manifest of a reference's strata. Of several processes, one builds and the rest wait."""
    if not isinstance(reference, Reference):
        with Reference(reference) as opened:
            return cached_strata(
                opened, threads=threads, cache_dir=cache_dir, similar=similar, progress=progress
            )
    parameters = f"v{build.VERSION}-{build.SIMILAR if similar else 'no_similar'}"
    checksum = sequence_checksum(reference, threads)
    folder = Path(cache_dir or default_cache_dir(), "strata", checksum, parameters)
    if _is_whole(folder / MANIFEST):
        return folder / MANIFEST
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = open(folder / ".lock", "ab")  # noqa: SIM115
    except OSError as error:
        cause = f"the cache cannot be written ({error.strerror})"
        raise Code.CANNOT_WRITE.error(
            cause, "Set VARMATCH_CACHE to a writable folder", folder
        ) from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _is_whole(folder / MANIFEST):
            remove_partial_files(folder)
            work = folder / ".shards"
            build_strata(
                reference,
                folder,
                threads=threads,
                similar=similar,
                work_dir=work,
                progress=progress,
            )
            shutil.rmtree(work, ignore_errors=True)
    return folder / MANIFEST


def default_cache_dir() -> Path:
    if own := os.environ.get("VARMATCH_CACHE"):
        return Path(own)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "varmatch")


def sequence_checksum(reference: Reference, threads: int | None = None) -> str:
    """A SHA-256 of the contigs' names and bases, whatever their case, layout and compression."""
    with Workers(threads) as pool:
        digests = pool.map(partial(_contig_digests, reference), plan_batches(reference))
        return hashlib.sha256(b"".join(digests)).hexdigest()


def _contig_digests(reference: Reference, contigs: range) -> bytes:
    digests = []
    for index in contigs:
        checksum = hashlib.sha256(f"{reference.names[index]}\n".encode())
        for bases in reference.stream(index):
            checksum.update(bases.data)
        digests.append(checksum.digest())
    return b"".join(digests)


def _is_whole(manifest: Path) -> bool:
    try:
        read_manifest(manifest)
    except InputError:
        return False
    return True
