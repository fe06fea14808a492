"""The one collector of a `vcfeval` run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varmatch.compat.vcfeval import roc
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.modes import VcfOutput
from varmatch.compat.vcfeval.statuses import OUTSIDE, Statuses, judge
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.phasing import Phasing, phased_groups
from varmatch.results.tables import write_text
from varmatch.vcf.genome import Genome


class _Evaluated(NamedTuple):
    last_contig: int
    statuses: tuple[Statuses, Statuses]
    counts: list[roc.RocCounts]
    phasing: Any
    phased_calls: int


class Evaluation:
    def __init__(self, flags: Vcfeval, genome: Genome, vcfs: VcfOutput | None) -> None:
        self._flags, self._vcfs = flags, vcfs
        self._selections = roc.selections(flags, genome)
        self._counts = [roc.RocCounts() for _ in self._selections]
        self._phasing, self._phased_calls = Phasing(), 0
        self.read, self.outside = [0, 0], [0, 0]
        """For each side, the records that were matched, and those of them that do not count."""

    def measure(self, assessment: Assessment) -> _Evaluated:
        statuses = judge(assessment, self._flags.reports_common_alleles)
        return _Evaluated(
            int(assessment.batch.numbers[-1]),
            statuses,
            [roc.count(selection, assessment, statuses) for selection in self._selections],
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
        for selection, own in zip(self._selections, self._counts, strict=True):
            if flags.curves:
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
