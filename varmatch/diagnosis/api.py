"""`diagnose`: from a run and its reads to the cause of each error."""

import logging
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from strata.errors import Code
from strata.io.atomic import atomic_write
from strata.io.fasta import Reference
from strata.tasks import ProcessDiedError, Processes, available_cpus, in_order
from varmatch.diagnosis.evidence import LEAST_DEPTH, Haplotype
from varmatch.diagnosis.igv import batch_script
from varmatch.diagnosis.loci import Rules
from varmatch.diagnosis.reads import Reads, open_reads
from varmatch.diagnosis.tasks import RECORDS_PER_TASK, Finding, Task, rules_of, stretches_of
from varmatch.explanation.lookup import find_contigs
from varmatch.explanation.site import SIDES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.options import PathLike, Progress
from varmatch.reporting.page import report
from varmatch.results.causes import Cause, Diagnosis, Summary, write_diagnosis
from varmatch.results.errors import Error, as_error, read_errors
from varmatch.results.files import IGV_BATCH, PAGE, VCF
from varmatch.results.records import open_regions
from varmatch.results.result import Result, RunSource, find_result
from varmatch.results.staging import taking_turns

_MOST_CHECKED, _PLACES_CHECKED = 100, 20
_CHECK_REACHES = 2_000, 20_000, 200_000, 2_000_000
_LEAST_MISFITS, _LEAST_FIT, _LEAST_FIT_BY_ALLELES = 4, 0.8, 0.5
_MANY_ERRORS = 10
_log = logging.getLogger("varmatch")


def diagnose(
    run: RunSource,
    reads: PathLike,
    reference: PathLike,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Diagnosis:
    """Give each FN and FP of a finished run a cause, from an indexed BAM or CRAM.

    Writes the run's causes.csv and an IGV batch script, and adds the causes to its report.
    """
    if threads is not None and threads < 1:
        raise Code.BAD_OPTION.error(f"cannot run on {threads} workers", "Ask for at least one")
    result, progress = find_result(run), progress or (lambda stage, done, total: None)
    _check_writable(result.prefix.parent)
    progress("Listing the errors", 0, None)
    errors = list(read_errors(result.path(VCF)))
    with Reference(reference) as fasta:
        progress("Checking the reference", 0, None)
        contigs = find_contigs(fasta, result, {error.chrom for error in errors})
        with open_reads(reads, fasta, contigs) as opened:
            asker = _Asker(result, opened, fasta, contigs, threads or available_cpus(), progress)
            findings = asker.ask("Aligning reads at errors", errors)
            matches = _true_positives(result, errors, findings)
            checks = asker.ask("Aligning reads at true positives", matches)
    causes = [own.cause for own in findings]
    summary = _summary(opened, errors, causes, checks, rules_of(result.runinfo))
    with taking_turns(result.prefix.parent):  # No other run can take the prefix meanwhile.
        write_diagnosis(result.path(""), _rows(errors, findings, causes), summary)
        with atomic_write(result.path(IGV_BATCH)) as file:
            file.write(batch_script(result.prefix, opened.path, reference, errors, causes))
        report(result, result.path(PAGE))
        diagnosis = result.diagnosis
    assert diagnosis
    for warning in diagnosis.warnings:
        _log.warning("%s", warning)
    return diagnosis


def _check_writable(folder: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        remedy = "Copy the run's files to a folder of your own"
        raise Code.CANNOT_WRITE.error(
            f"cannot write here: {error.strerror}", remedy, folder
        ) from error


@dataclass(frozen=True)
class _Asker:
    run: Result
    reads: Reads
    fasta: Reference
    contigs: dict[str, int]
    threads: int
    progress: Progress

    def ask(self, stage: str, records: Sequence[Error]) -> list[Finding]:
        """The work holds the GIL, so it is shared among processes."""
        findings: list[Finding] = []
        self.progress(stage, 0, len(records))
        with ExitStack() as stack:
            is_shared = self.threads > 1 and len(records) > RECORDS_PER_TASK
            pool = stack.enter_context(Processes(self.threads)) if is_shared else None
            try:
                for part in in_order(self._tasks(records), pool, 2 * self.threads):
                    findings += part
                    self.progress(stage, len(findings), len(records))
            except ProcessDiedError as error:
                cause, remedy = f"a worker failed: {error}", "Try fewer, with --threads"
                raise Code.UNAVAILABLE.error(cause, remedy) from error
        return findings

    def _tasks(self, records: Sequence[Error]) -> Iterator[Task]:
        rules = rules_of(self.run.runinfo)
        for at in range(0, len(records), RECORDS_PER_TASK):
            stretches = stretches_of(records[at : at + RECORDS_PER_TASK], self.fasta, self.contigs)
            yield Task(self.run.path(VCF), self.reads, rules, list(stretches))


def _true_positives(run: Result, errors: list[Error], findings: list[Finding]) -> list[Error]:
    """Some matched SNPs around the errors that have reads, since a BAM may cover only a part."""
    covered = [own for own, found in zip(errors, findings, strict=True) if found.depth]
    places = covered[:: -(-len(covered) // _PLACES_CHECKED) or 1]
    chosen: dict[tuple[str, int], Error] = {}
    with open_regions(run.path(VCF)) as read_region:
        for place in places:
            wanted = _MOST_CHECKED // len(places)
            for reach in _CHECK_REACHES:
                records = read_region(place.chrom, max(place.pos - reach, 0), place.pos + reach)
                near = [
                    own
                    for own in records
                    if (own.side, own.decision, own.type) == ("truth", "TP", "SNP")
                    and (own.chrom, own.pos) not in chosen
                ]
                if len(near) >= wanted or len(records) > 2 * _MOST_CHECKED:
                    break
            near.sort(key=lambda own: abs(own.pos - place.pos))
            chosen |= {(own.chrom, own.pos): as_error(own) for own in near[:wanted]}
    return [chosen[place] for place in sorted(chosen)]


def _summary(
    reads: Reads, errors: list[Error], causes: list[Cause], checks: list[Finding], rules: Rules
) -> Summary:
    counts: dict[str, dict[str, dict[str, int]]] = {WHOLE_RUN: {}}
    pairs = zip(errors, causes, strict=True)
    kinds = Counter((own.strata, own.type, cause) for own, cause in pairs if own.in_pass)
    for (strata, variant_type, cause), count in kinds.items():
        for name in (WHOLE_RUN, *strata):
            by_cause = counts.setdefault(name, {}).setdefault(variant_type, dict.fromkeys(Cause, 0))
            by_cause[cause] += count
    least_votes = LEAST_DEPTH * max(rules.ploidy, 2) / 2
    judged = [own.evidence for own in checks if own.evidence.informative >= least_votes]
    fit, warnings = sum(own.bears_out_truth for own in judged), list(reads.warnings)
    least_fit = _LEAST_FIT_BY_ALLELES if rules.by_alleles else _LEAST_FIT
    if len(judged) - fit >= _LEAST_MISFITS and fit < least_fit * len(judged):
        warnings.append(
            f"The reads fit only {fit} of {len(judged)} true positives that were checked."
            " They may be of another sample."
        )
    if len(causes) >= _MANY_ERRORS and causes.count(Cause.NO_COVERAGE) > 0.9 * len(causes):
        warnings.append(
            f"Nearly all errors have fewer than {LEAST_DEPTH} reads."
            " The reads may cover only a part of the run's regions."
        )
    checked = {"checked": len(judged), "fit": fit}
    return Summary(reads=reads.path, counts=counts, true_positives=checked, warnings=warnings)


def _rows(
    errors: list[Error], findings: list[Finding], causes: list[Cause]
) -> Iterator[list[object]]:
    """With the titles first."""
    width = max([2, *(len(own) for found in findings for own in found.evidence.haplotypes)])
    names = [f"{side}_hap{number}" for side in SIDES for number in range(1, width + 1)]
    yield [
        *("chrom", "pos", "ref", "alt", "side", "decision", "cause", "depth", "poorly_mapped"),
        *(name + end for name in names for end in ("", "_forward", "_reverse")),
        *("other_forward", "other_reverse", "log_odds", "gt", "type", "kind", "in_pass", "in_all"),
    ]
    none = [Haplotype("", 0, 0)] * width
    for error, (depth, poor, evidence), cause in zip(errors, findings, causes, strict=True):
        yield [
            *(*error[:6], str(cause), depth, round(poor / (depth or 1), 3)),
            *(cell for own in evidence.haplotypes for one in (own + none)[:width] for cell in one),
            *(*evidence.others[1:], round(evidence.log_odds, 1) + 0.0),
            *(error.gt, error.type, error.kind, int(error.in_pass), int(error.in_all)),
        ]
