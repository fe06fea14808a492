"""Writes a reference's strata as BED files and a manifest: in a given folder, or in the cache."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO

from strata.builders.batch import JoinedContigs, plan_batches
from strata.builders.definitions import (
    SIMILAR,
    SIMILAR_DISTANCE,
    SIMILAR_LENGTH,
    VERSION,
    batch_strata,
)
from strata.cache import BUILT, Cache, default_cache_dir
from strata.errors import Code, InputError
from strata.io import bgzf
from strata.io.atomic import atomic_write, remove_partial_files
from strata.io.fasta import Reference
from strata.io.manifest import read_manifest, write_manifest
from strata.regions import RegionSet
from strata.tasks import Workers, in_order

MANIFEST = "strata.tsv"


def build_strata(
    reference: Reference | str | os.PathLike[str],
    directory: str | os.PathLike[str],
    *,
    threads: int | None = None,
    similar: bool = True,
    memory: int | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Path:
    """Write every stratum of a reference under `directory`, and return the manifest's path.

    `memory` and `work_dir` are those of `find_similar`. `progress` is called with the name of a
    stage, the work done and the work in all. An earlier set in the folder stays whole until the
    new one is written; the manifest comes last.
    """
    manifest = Path(directory, MANIFEST)
    report = progress or (lambda *_: None)
    with ExitStack() as stack:
        if not isinstance(reference, Reference):
            reference = stack.enter_context(Reference(reference))
        manifest.parent.mkdir(parents=True, exist_ok=True)
        similar_regions = None
        if similar:
            from strata.similar import find_similar

            similar_regions = find_similar(
                reference,
                length=SIMILAR_LENGTH,
                distance=SIMILAR_DISTANCE,
                memory=memory,
                threads=threads,
                work_dir=work_dir,
                progress=partial(report, "Similar regions"),
            ).regions
        paths = _write_beds(reference, manifest, similar_regions, threads, report)
    write_manifest(manifest, paths)
    return manifest


def _write_beds(
    reference: Reference,
    manifest: Path,
    similar: RegionSet | None,
    threads: int | None,
    report: Callable[[str, int, int], object],
) -> dict[str, Path]:
    """Append each batch to every file, so that no stratum is ever held for the whole genome."""
    paths: dict[str, Path] = {}
    files: dict[str, IO[bytes]] = {}
    batches = list(plan_batches(reference))
    done, total = 0, int(reference.lengths.sum())
    with ExitStack() as stack:
        pool = stack.enter_context(Workers(threads))
        tasks = (partial(_scan, reference, contigs, similar) for contigs in batches)
        results = in_order(tasks, pool, ahead=2 * pool.threads)
        for contigs, blocks in zip(batches, results, strict=True):
            for (folder, name), data in blocks.items():
                if name not in files:
                    paths[name] = manifest.parent / folder / f"{name}.bed.gz"
                    paths[name].parent.mkdir(exist_ok=True)
                    files[name] = stack.enter_context(atomic_write(paths[name]))
                files[name].write(data)
            done += int(reference.lengths[contigs.start : contigs.stop].sum())
            report("Repeats and GC", done, total)
        for file in files.values():
            file.write(bgzf.END_MARKER)
            file.flush()
        manifest.unlink(missing_ok=True)  # It must never list old and new files together.
    return paths


def _scan(
    reference: Reference, contigs: range, similar: RegionSet | None
) -> dict[tuple[str, str], bytes]:
    strata = batch_strata(JoinedContigs(reference, contigs), similar)
    return {
        key: b"".join(bgzf.compress(text)[0] for text in regions.bed_blocks())
        for key, regions in strata.items()
    }


def cached_strata(
    reference: Reference | str | os.PathLike[str],
    *,
    threads: int | None = None,
    cache_dir: str | os.PathLike[str] | None = None,
    similar: bool = True,
    progress: Callable[[str, int, int], object] | None = None,
) -> Path:
    """The manifest of a reference's strata. Of several processes, one builds and the rest wait."""
    cache, checksum = Cache(cache_dir), None
    if not isinstance(reference, Reference):
        if not os.path.isfile(reference):  # A pipe can be opened only once.
            with Reference(reference) as opened:
                return cached_strata(
                    opened, threads=threads, cache_dir=cache_dir, similar=similar, progress=progress
                )
        checksum = cache.digest(reference, "bases", partial(sequence_checksum, reference, threads))
    checksum = checksum or sequence_checksum(reference, threads)
    parameters = f"v{VERSION}-{SIMILAR if similar else 'no_similar'}"
    folder = Path(cache_dir or default_cache_dir(), BUILT, checksum, parameters)
    cache.note_use(folder)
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
            cache.make_room(0)
    return folder / MANIFEST


def sequence_checksum(
    reference: Reference | str | os.PathLike[str], threads: int | None = None
) -> str:
    """A SHA-256 of the contigs' names and bases, whatever their case, layout and compression."""
    if not isinstance(reference, Reference):
        with Reference(reference) as opened:
            return sequence_checksum(opened, threads)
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
