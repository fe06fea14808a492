"""Counts a finished run again within other regions. Nothing is matched."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from strata.errors import Code
from strata.tasks import Workers
from varmatch.comparison.checks import result_notes
from varmatch.comparison.confident import find_confident
from varmatch.comparison.region_reader import Contigs, RegionReader
from varmatch.comparison.scheduling import map_batches
from varmatch.comparison.sequence_writer import Scoring
from varmatch.comparison.writer import RunWriter
from varmatch.metrics.assessment import Assessment, Collector
from varmatch.metrics.bins import Bins, fields_to_keep
from varmatch.metrics.regions import Regions
from varmatch.options import Binning, Counting, Running
from varmatch.results.annotated import AnnotatedRun, open_annotated
from varmatch.results.files import with_suffix
from varmatch.results.result import Result
from varmatch.results.runinfo import (
    CallSetInfo,
    Findings,
    OptionsInfo,
    RegionInfo,
    Runinfo,
    matching_revision,
    ploidy_of,
    write_runinfo,
)
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Batch


def recount(
    run: Result, prefix: Path, counting: Counting, running: Running, collector: Collector
) -> None:
    """The run's confident regions stay unless others are given; its strata do not."""
    old: Runinfo = run.runinfo
    kept_confident = old["regions"]["confident"] if counting.confident is None else None
    doubts: list[str] = []
    if kept_confident:
        counting = replace(counting, confident=find_confident(run, kept_confident, doubts))
    with (
        open_annotated(run.path(""), old) as stored,
        Workers(running.threads, running.progress) as workers,
    ):
        calls: Contigs = {stored.truth.name: list(stored.truth.contigs | stored.query.contigs)}
        reader = RegionReader(counting, workers)
        notes = [*doubts, *reader.check(stored.genome, calls)]
        regions = reader.finish(stored.genome, stored.truth).with_bins(_bins(run, counting))
        writer = RunWriter(
            prefix,
            stored.genome,
            regions,
            counting,
            workers,
            filters=stored.query.filters,
            score_field=old["score_field"],
            mode=old["options"]["modes"][0],
            ploidy=ploidy_of(old),
            others=collector,
            scoring=Scoring.of_run(old),
        )
        if writer.sequence:
            writer.sequence.add_run(run)
        work = partial(_count_batch, stored, regions, writer)
        for part in map_batches(workers, work, stored.batches):
            writer.add(part)
        counted = writer.write_counted(writer.table(old["reference"]["contigs"]))
    recorded = counted.regions
    recorded["confident"] = kept_confident or recorded["confident"]
    recorded["targets"] = _both_targets(old["regions"]["targets"], recorded["targets"], notes)
    findings: Findings = {
        "options": cast(OptionsInfo, {**old["options"], **counting.recorded()}),
        "score_field": old["score_field"],
        "truth": _narrowed(old["truth"], int(writer.coverage.unreported[TRUTH])),
        "query": _narrowed(old["query"], int(writer.coverage.unreported[QUERY])),
        "reference": old["reference"],
        "clusters": old["clusters"],
        "input_warnings": old["input_warnings"],
        "regions": counted.regions,
        "totals": counted.totals,
        "curves": counted.curves,
        "phasing": counted.phasing,
        "matching_revision": matching_revision(old),
        "recounted_from": str(run.prefix),
        "warnings": [*old["input_warnings"], *notes],
    }
    findings.update(cast(Findings, counted.binned))
    writer.write_sequence(old["reference"]["contigs"], findings)
    if counted.dosages:
        findings["dosages"] = counted.dosages
    findings["warnings"] += result_notes(findings)
    shutil.copyfile(run.path(".unproven.bed"), with_suffix(prefix, ".unproven.bed"))
    write_runinfo(prefix, running.command, findings)


def _bins(run: Result, counting: Counting) -> Bins:
    """The run's own bins stay, unless their field is given other edges."""
    old: Runinfo = run.runinfo
    earlier = [Binning(own["field"], tuple(own["edges"])) for own in old.get("bins", ())]
    binnings, kept = counting.binnings(earlier), fields_to_keep(earlier)
    if unknown := [field for field in fields_to_keep(binnings) if field not in kept]:
        cause = f"the run did not keep the field {unknown[0]}"
        raise Code.NOT_FOUND.error(cause, "Compare again with --stratify-by", run.prefix)
    return Bins(binnings, kept)


def _count_batch(
    stored: AnnotatedRun, regions: Regions, collector: Collector, batch: Batch, threads: int
) -> Any:
    truth, query = (
        replace(side, masks=regions.mark(batch, side.calls, side.shapes, side.number))
        for side in stored.assess(batch).sides
    )
    return collector.measure(Assessment(batch, None, truth, query, threads))


def _both_targets(
    first: RegionInfo | None, second: RegionInfo | None, notes: list[str]
) -> RegionInfo | None:
    """Records outside the run's own targets were not stored, so those targets still apply."""
    if not first or not second or first["digest"] == second["digest"]:
        return second or first
    notes.append(f"Only records inside the run's own targets ({first['path']}) can be counted.")
    return second | {"digest": f"{first['digest']}+{second['digest']}"}


def _narrowed(account: CallSetInfo, unreported: int) -> CallSetInfo:
    skipped = dict(account["skipped"])
    if unreported:
        skipped["outside_targets"] = skipped.get("outside_targets", 0) + unreported
    return account | {"compared": account["compared"] - unreported, "skipped": skipped}
