"""`qfy`: hap.py's tables from the decisions of an annotated VCF. Nothing is matched."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from strata.tasks import Workers
from varmatch.arrays import Array
from varmatch.comparison.inputs import CallFile, Inputs, read_inputs
from varmatch.comparison.matcher import Matched
from varmatch.comparison.pipeline import match_and_count
from varmatch.comparison.prepare import Exclusions
from varmatch.compat.arguments import REMEDIES, Parser
from varmatch.compat.happy.counting import HappyWriter, counting_options
from varmatch.compat.happy.flags import Happy, add_counting, add_running
from varmatch.compat.happy.regions import derive_regions
from varmatch.metrics.assessment import Assessment, Collector, new_replays
from varmatch.metrics.regions import CONFIDENT
from varmatch.options import Matching, Running
from varmatch.results.decisions import NONE, UNKNOWN, Decisions
from varmatch.results.files import RUNINFO, VCF
from varmatch.results.runinfo import read_runinfo
from varmatch.results.staging import Staging
from varmatch.vcf.bcf import Rereadable
from varmatch.vcf.calls import QUERY, TRUTH, Calls
from varmatch.vcf.genome import Batch
from varmatch.vcf.reader import Reading

_ONLY_OF_RUNS = (RUNINFO, ".confident.stored.bed.gz", ".unproven.bed", ".roc.weighted.csv.gz")


def parse(words: Sequence[str]) -> Happy:
    own = Parser("qfy", "Count the decisions of a GA4GH-annotated VCF, with qfy.py's flags.")
    own.add_argument("vcf", help="with the samples TRUTH and QUERY")
    add_running(own)
    add_counting(own)
    own.add_argument(
        "--adjust-conf-regions",
        dest="adjust_confident",
        metavar="VCF",
        help="widen the confident regions over the TRUTH records that start inside",
    )
    own.flag("-V", "--write-vcf", help="write the annotated VCF anew")
    own.skip_unusable()
    return own.parse_args(words, Happy())


def run_qfy(flags: Happy, running: Running) -> None:
    with Staging(flags.output, (flags.vcf, flags.reference)) as staging:
        with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
            source = Rereadable(flags.vcf, resources)
            decisions = Decisions(source, workers)
            inputs = _read(flags, source, decisions, workers, resources)
            writer = HappyWriter(flags, inputs, staging.prefix, workers)
            collector = _KeepingUnknown(writer.collector, decisions)
            writer.write(match_and_count(inputs, [collector], workers), running.command)
        warnings = read_runinfo(staging.prefix)["warnings"]
        _keep_tables(staging.prefix, flags.write_vcf)
    for warning in warnings:
        logging.getLogger("varmatch").warning("%s", warning)


def _read(
    flags: Happy, source: Rereadable, decisions: Decisions, workers: Workers, resources: ExitStack
) -> Inputs:
    """The score is always QQ, and --roc only names it."""
    roc = None if flags.roc == "QUAL" else flags.roc
    matching = Matching(roc=roc, filtered_truth=True, skip_unusable=flags.skip_unusable)
    reading = Reading(
        score="FORMAT.QQ",
        alleles_only=True,
        annotated=decisions.is_ours,
        keep_info=flags.preserve_info,
    )
    files = [
        CallFile(
            source,
            replace(reading, sample=decisions.samples[side]),
            _Undecided(decisions=decisions, side=side),
            remedies=REMEDIES,
        )
        for side in (TRUTH, QUERY)
    ]
    counting = counting_options(flags)
    inputs = read_inputs(files, flags.reference, matching, counting, workers, resources)
    regions = derive_regions(inputs, flags.adjust_confident is not None)
    return replace(inputs, regions=regions, match=partial(_as_decided, decisions))


def _as_decided(
    decisions: Decisions, _: Any, truth: Calls, query: Calls, *__: Any
) -> list[Matched]:
    """In place of the matcher."""
    sides = [Matched(own, new_replays(len(own), 2)) for own in decisions.verdicts(truth, query)]
    for side in sides:
        side.replays[:] = (-1, 0)
    return sides


@dataclass(frozen=True, kw_only=True)
class _Undecided(Exclusions):
    """The records that the comparison passed over, such as those with BD=N."""

    decisions: Decisions
    side: int

    def find(self, batch: Batch, _: Any, calls: Calls, *__: Any) -> Iterator[tuple[str, Array]]:
        yield "undecided", self.decisions.of(self.side, calls)["bd"] == NONE


class _KeepingUnknown:
    """Passes batches on to a collector. What was UNK is not confident, wherever it lies."""

    def __init__(self, collector: Collector, decisions: Decisions) -> None:
        self._collector, self._decisions = collector, decisions

    def measure(self, assessment: Assessment) -> Any:
        masks = [side.masks.copy() for side in assessment.sides]
        for side, own in zip(assessment.sides, masks, strict=True):
            is_unknown = self._decisions.of(side.number, side.calls)["bd"] == UNKNOWN
            own[is_unknown, 0] &= ~np.uint64(1 << CONFIDENT)
        return self._collector.measure(assessment.replacing("masks", *masks))

    def add(self, part: Any) -> None:
        self._collector.add(part)


def _keep_tables(prefix: Path, keep_vcf: bool) -> None:
    """Without the matching's haplotypes these files are no run, which other commands could open."""
    unwanted = _ONLY_OF_RUNS if keep_vcf else (*_ONLY_OF_RUNS, VCF, ".bcf")
    for name in os.listdir(prefix.parent):
        if name.removeprefix(prefix.name).startswith(unwanted):
            os.unlink(prefix.parent / name)
