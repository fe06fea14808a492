"""`vcfeval`: its flags as options of the pipeline, and its output folder from a collector."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from strata.errors import Code
from strata.io.atomic import atomic_folder
from strata.tasks import Workers
from varmatch.comparison import checks
from varmatch.comparison.inputs import CallFile, Inputs, read_inputs
from varmatch.comparison.pipeline import match_and_count
from varmatch.comparison.prepare import OVER_MAX_LENGTH, Exclusions, Limit
from varmatch.compat.arguments import REMEDIES
from varmatch.compat.regions import read_region
from varmatch.compat.vcfeval import roc
from varmatch.compat.vcfeval.any_genotype import match_any_genotype
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.modes import VcfOutput
from varmatch.compat.vcfeval.source import Source
from varmatch.compat.vcfeval.statuses import OUTSIDE, Statuses, judge
from varmatch.compat.vcfeval.subsets import selections
from varmatch.metrics.assessment import Assessment, Collectors
from varmatch.metrics.clusters import Clusters
from varmatch.metrics.phasing import Phasing, phased_groups
from varmatch.options import Counting, Matching, Running
from varmatch.results.tables import write_text
from varmatch.vcf.bcf import Rereadable
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.reader import Reading, Spill
from varmatch.vcf.rewriting import Rewriting
from varmatch.vcf.skips import PLOIDY_REASONS, ploidy_of_first, records

_log = logging.getLogger("varmatch")


def run_vcfeval(flags: Vcfeval, running: Running) -> str:
    """Write the output folder, and return the text of its summary."""
    with (
        atomic_folder(flags.output, last="done") as folder,
        ExitStack() as resources,
        Workers(running.threads, running.progress) as workers,
    ):
        files = [_call_file(flags, side, resources) for side in (TRUTH, QUERY)]
        inputs = _read(flags, files, workers, resources)
        vcfs = None
        if flags.output_mode != "roc-only":
            spill, sources = resources.enter_context(closing(Spill())), []
            for file, calls in zip(files, inputs.call_sets, strict=True):
                sources.append(Source(calls, inputs.genome, spill, flags.output_mode != "split"))
                sources[-1].read(file.path, workers)
            vcfs = VcfOutput(folder, flags, inputs.genome, sources, inputs.limits)
        evaluation, clusters = Evaluation(flags, inputs.genome, vcfs), Clusters()
        match_and_count(inputs, [Collectors(evaluation, clusters)], workers)
        notes = *inputs.warnings(inputs.queries[0]), *evaluation.notes
        for note in (*notes, *dict.fromkeys(_notes(flags, inputs, evaluation, clusters))):
            _log.warning("%s", note)
        summary = evaluation.finish(folder, running.command)
        for name in ("progress", "done"):  # Pipelines look for these.
            (folder / name).write_text("Finished successfully\n")
    return summary


def _read(flags: Vcfeval, files: list[CallFile], workers: Workers, resources: ExitStack) -> Inputs:
    matching, counting = _matching(flags), Counting(ci_alpha=0)
    limits = Limit(bed=flags.bed_regions), Limit(locations=flags.location)
    inputs = read_inputs(files, flags.template, matching, counting, workers, resources, limits)
    _check_samples(flags, inputs)
    if EVERY_ALT in flags.samples and not flags.squash_ploidy:
        inputs = replace(inputs, match=match_any_genotype)
    return inputs


def _matching(flags: Vcfeval) -> Matching:
    return Matching(
        modes=("UVT" if flags.squash_ploidy else "UGT",),
        ploidy=flags.ploidy,
        truth_sample=flags.samples[0],
        query_sample=flags.samples[1],
        skip_unusable=flags.skip_unusable,
        whole_ref=not flags.ref_overlap,
        vcfeval_rules=True,
        local_distance=flags.local_distance,
    )


def _call_file(flags: Vcfeval, side: int, resources: ExitStack) -> CallFile:
    reading = Reading(
        sample=flags.samples[side],
        score=flags.score_field if side == QUERY and flags.curves else None,
        ploidy=flags.ploidy,
        alleles_only=flags.samples[side] == EVERY_ALT or flags.sample_ploidy > flags.ploidy,
        skip_filtered=not flags.all_records,
        as_vcfeval=True,
    )
    return CallFile(
        Rereadable((flags.baseline, flags.calls)[side], resources),
        reading,
        Exclusions(max_length=flags.max_length if flags.max_length >= 0 else None),
        Rewriting(as_vcfeval=True, whole_ref=not flags.ref_overlap) if flags.decompose else None,
        tolerated=("no_genotype", *PLOIDY_REASONS, "bad_alt"),
        remedies=REMEDIES,
    )


def _check_samples(flags: Vcfeval, inputs: Inputs) -> None:
    for calls, sample in zip(inputs.call_sets, flags.samples, strict=True):
        if calls.sample is None and sample != EVERY_ALT:
            remedy = "To match its ALTs, name its sample ALT, as in --sample ALT,NAME"
            raise Code.BAD_SAMPLE.error("there is no sample", remedy, calls.name)


class _Evaluated(NamedTuple):
    last_contig: int
    statuses: tuple[Statuses, Statuses]
    counts: list[roc.RocCounts]
    phasing: Any
    phased_calls: int


class Evaluation:
    """The collector behind every file of the folder."""

    def __init__(self, flags: Vcfeval, genome: Genome, vcfs: VcfOutput | None) -> None:
        self._flags, self._vcfs = flags, vcfs
        self._region, self.notes = None, list[str]()
        if flags.evaluation_regions is not None:
            self._region, self.notes = read_region("evaluated", flags.evaluation_regions, genome)
        self._selections = selections(flags, genome)
        self._counts = [roc.RocCounts() for _ in self._selections]
        self._phasing, self._phased_calls = Phasing(), 0
        self.read, self.outside = [0, 0], [0, 0]
        """For each side, the records that were matched, and those of them that do not count."""

    def measure(self, assessment: Assessment) -> _Evaluated:
        statuses = judge(assessment, self._region, self._flags.reports_common_alleles)
        return _Evaluated(
            int(assessment.batch.numbers[-1]),
            statuses,
            roc.count(self._selections, assessment, statuses),
            self._phasing.measure(assessment),
            len(phased_groups(assessment.query)["group"]),
        )

    def add(self, part: _Evaluated) -> None:
        for total, own in zip(self._counts, part.counts, strict=True):
            total.add(own)
        self._phasing.add(part.phasing)
        self._phased_calls += part.phased_calls
        for side, judged in enumerate(part.statuses):
            self.read[side] += len(judged.rows)
            self.outside[side] += int((judged.rows["status"] == OUTSIDE).sum())
        if self._vcfs:
            self._vcfs.add(part.last_contig, part.statuses)

    def unscored(self) -> int:
        scores, counts = self._counts[0].by_score()
        return int(counts[np.isnan(scores), 1:].sum())

    def finish(self, folder: Path, command: Sequence[str]) -> str:
        """Write the files, and return the summary."""
        flags, whole = self._flags, self._counts[0]
        if self._vcfs:
            self._vcfs.finish()
        if flags.curves:
            for selection, own in zip(self._selections, self._counts, strict=True):
                text = roc.roc_text(selection, own, whole, flags, command)
                write_text(folder / selection.stem, f"_roc.tsv{'.gz' * flags.gzip}", text)
        write_text(folder / "phasing", ".txt", self._phasing_text())
        summary = roc.summary_text(whole, flags)
        write_text(folder / "summary", ".txt", summary)
        return summary

    def _phasing_text(self) -> str:
        """A flip changes the phase twice."""
        counts = self._phasing.summary()
        wrong = counts["switches"] + 2 * counts["flips"]
        return (
            f"Correct phasings: {counts['pairs'] - wrong}\n"
            f"Incorrect phasings: {wrong}\n"
            f"Unresolvable phasings: {self._phased_calls - counts['groups']}\n"
        )


def _notes(
    flags: Vcfeval, inputs: Inputs, evaluation: Evaluation, clusters: Clusters
) -> Iterator[str]:
    for side, calls in enumerate(inputs.call_sets):
        if count := calls.skipped[OVER_MAX_LENGTH]:
            words = f"an allele over {flags.max_length:,} bases (see --Xmax-length)"
            yield f"{calls.name}: skipped {records(count)} with {words}."
        for reason in calls.tallies.keys() & PLOIDY_REASONS:
            ploidy = ploidy_of_first(calls.tallies[reason]) or "N with --squash-ploidy"
            yield f"To match the calls of another ploidy instead, pass --sample-ploidy {ploidy}."
        if evaluation.read[side] == evaluation.outside[side]:
            removed = {**calls.skipped, checks.OUTSIDE_CONFIDENT: evaluation.outside[side]}
            why = checks.why_unassessed(removed, "pass --all-records")
            yield f"{calls.name}: no record was assessed. {why}"
    if flags.curves and (count := evaluation.unscored()):
        yield f"{count:,} calls have no {flags.score_field}, so no threshold keeps them."
    if unproven := clusters.unproven:
        yield (
            f"The matching is valid but not proven optimal in {len(unproven):,} clusters, the first"
            f" at {unproven[0].contig}:{unproven[0].start + 1}."
        )
