"""Builds the full set of a reference's strata into a folder of BED files and a manifest."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO

from strata.builders import gc, repeats
from strata.builders.batch import JoinedContigs, plan_batches
from strata.io import bgzf
from strata.io.atomic import atomic_write
from strata.io.fasta import Reference
from strata.io.manifest import write_manifest
from strata.regions import RegionSet
from strata.tasks import Workers, in_order

VERSION = 1
"""Raised whenever a name or a definition changes, which sets cached strata aside."""

SIMILAR_LENGTH, SIMILAR_DISTANCE = 100, 1
SIMILAR = f"similar_l{SIMILAR_LENGTH}_d{SIMILAR_DISTANCE}"
DUST = "dust_w64_t20"
TANDEM_REPEATS = "PerfectTandemRepeats_slop5"
LOW_COMPLEXITY = "lowcomplexity"
ANY_DIFFICULT = "lowcomplexity_or_gc_or_similar"
_COMPLEMENTED = (
    repeats.ALL_HOMOPOLYMERS,
    TANDEM_REPEATS,
    DUST,
    LOW_COMPLEXITY,
    SIMILAR,
    ANY_DIFFICULT,
)


def batch_strata(
    batch: JoinedContigs, similar: RegionSet | None
) -> dict[tuple[str, str], RegionSet]:
    """Every stratum on the contigs of a batch, gaps left out."""
    runs = repeats.find_runs(batch)
    sequenced = repeats.outside_gaps(batch, runs)
    folders = {"LowComplexity": _low_complexity(batch, runs), "GCcontent": gc.gc_strata(batch)}
    if similar is not None:
        similar = sequenced.intersection(similar)
        others = folders["LowComplexity"][LOW_COMPLEXITY], folders["GCcontent"][gc.EXTREME_GC]
        folders["Similar"] = {SIMILAR: similar}
        folders["Union"] = {ANY_DIFFICULT: similar.union(*others)}
    strata = {}
    for folder, members in folders.items():
        for name in list(members):
            regions = members.pop(name)
            strata[folder, name] = sequenced.intersection(regions)
            if name in _COMPLEMENTED:
                strata[folder, f"notin{name}"] = sequenced.subtract(regions)
    return strata


def _low_complexity(batch: JoinedContigs, runs: repeats.Runs) -> dict[str, RegionSet]:
    tandem = repeats.tandem_strata(batch)
    strata = repeats.homopolymer_strata(batch, runs) | tandem
    strata[TANDEM_REPEATS] = RegionSet().union(*tandem.values())
    strata[DUST] = repeats.dust_regions(batch)
    strata[LOW_COMPLEXITY] = strata[DUST].union(
        strata[TANDEM_REPEATS], strata[repeats.ALL_HOMOPOLYMERS]
    )
    return strata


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
        tasks: Iterator[Callable[[], dict[tuple[str, str], bytes]]] = (
            partial(_scan, reference, contigs, similar) for contigs in batches
        )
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
