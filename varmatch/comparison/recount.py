"""Counts a finished run again within other regions. Nothing is matched."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from strata.tasks import Workers
from varmatch.comparison.checks import result_notes
from varmatch.comparison.inputs import RegionReader
from varmatch.comparison.scheduling import map_batches
from varmatch.comparison.writer import RunWriter
from varmatch.metrics.assessment import Assessment, Collector
from varmatch.metrics.regions import Regions
from varmatch.options import Counting, Running
from varmatch.results.annotated import AnnotatedRun, open_annotated
from varmatch.results.result import Result
from varmatch.results.runinfo import matching_revision, write_runinfo
from varmatch.results.staging import with_suffix
from varmatch.vcf.genome import Batch

_KEPT = ("options", "score_field", "truth", "query", "reference", "clusters", "input_warnings")


def recount(
    run: Result, prefix: Path, counting: Counting, running: Running, collector: Collector
) -> None:
    """The run's confident regions stay unless others are given; its strata do not."""
    old = run.runinfo
    keeps_confident = counting.confident is None and old["regions"]["confident"] is not None
    if keeps_confident:
        counting = replace(counting, confident=run.path(".confident.stored.bed.gz"))
    with (
        open_annotated(run.path(""), old) as stored,
        Workers(running.threads, running.progress) as workers,
    ):
        calls = {stored.truth.name: list(stored.truth.contigs | stored.query.contigs)}
        regions, notes = RegionReader(counting, workers).finish(
            stored.genome, stored.truth, dict(calls)
        )
        writer = RunWriter(
            prefix,
            stored.genome,
            regions,
            counting,
            workers,
            filters=stored.query.filters,
            score_field=old["score_field"],
            others=collector,
        )
        work = partial(_count_batch, stored, regions, writer)
        for part in map_batches(workers, work, stored.batches):
            writer.add(part)
        table = writer.table(old["reference"]["contigs"])
        facts = {key: old[key] for key in _KEPT} | writer.write_counted(table)
    if keeps_confident:
        facts["regions"]["confident"] = old["regions"]["confident"]
    facts["regions"]["targets"] = _both_targets(old, facts, notes)
    facts["options"] = old["options"] | counting.recorded()
    for number, side in enumerate(("truth", "query")):
        facts[side] = _narrowed(old[side], int(writer.coverage.unreported[number]))
    facts["matching_revision"] = matching_revision(old)
    facts["recounted_from"] = str(run.prefix)
    facts["warnings"] = [*old["input_warnings"], *notes, *result_notes(facts)]
    shutil.copyfile(run.path(".unproven.bed"), with_suffix(prefix, ".unproven.bed"))
    write_runinfo(prefix, running.command, facts)


def _count_batch(
    stored: AnnotatedRun, regions: Regions, collector: Collector, batch: Batch, threads: int
) -> Any:
    truth, query = (
        replace(side, masks=regions.mark(batch, side.calls, side.shapes))
        for side in stored.assess(batch).sides
    )
    return collector.measure(Assessment(batch, None, truth, query, threads))


def _both_targets(old: dict[str, Any], new: dict[str, Any], notes: list[str]) -> Any:
    """Records outside the run's own targets were not stored, so those targets still apply."""
    first, second = old["regions"]["targets"], new["regions"]["targets"]
    if not first or not second or first["digest"] == second["digest"]:
        return second or first
    notes.append(f"Only records inside the run's own targets ({first['path']}) can be counted.")
    return second | {"digest": f"{first['digest']}+{second['digest']}"}


def _narrowed(account: dict[str, Any], unreported: int) -> dict[str, Any]:
    skipped = dict(account["skipped"])
    if unreported:
        skipped["outside_targets"] = skipped.get("outside_targets", 0) + unreported
    return account | {"compared": account["compared"] - unreported, "skipped": skipped}
