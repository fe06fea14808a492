"""One variant's verdict in each run.

The index knows the errors. That a run without the error assessed the variant is known if another
run of the same benchmark has it. Failing that, one run of the benchmark is looked into.
"""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sqlalchemy as sa

from strata.errors import Code
from strata.io.bed import read_regions
from strata.io.fasta import ContigResolver
from strata.regions import RegionSet
from varmatch.history import blobs, index, queries
from varmatch.history.catalog import chosen, read_runs
from varmatch.history.runs import NotStoredError, Run, RunSelection, check_text
from varmatch.history.schema import variants
from varmatch.history.spellings import Speller, Spelling, as_truth, trimmed
from varmatch.history.stored_vcf import read_near
from varmatch.history.variants import StoredVariant, VariantVerdict
from varmatch.results.files import with_suffix

MOST_LOOKED_INTO = 20
"""Benchmarks, the newest first."""
_REACH = 200  # How far a record may start from a variant of its own, with the padding between.
_CONFIDENT = ".confident.stored.bed.gz"
_VARIANT = re.compile(r"(.+?):(\d[\d,]{0,13})(?::([A-Za-z]+)[:>]([A-Za-z*,]+))?")


class _Asked:
    def __init__(self, text: str) -> None:
        check_text(text[:100], "the variant")
        if not (found := _VARIANT.fullmatch(text.strip())):
            cause = f"{text[:100]!r} does not name a variant"
            raise Code.BAD_OPTION.error(cause, "Write it as chr1:1000 or chr1:1000:A:T")
        self.chrom, self.pos = found[1], int(found[2].replace(",", ""))
        self.ref, self.alt = found[3], found[4]
        check_text(self.chrom, "the variant's contig")

    def fits(self, own: Spelling) -> bool:
        """By its place, or by its alleles whatever their padding."""
        if self.ref is None:
            return own.pos == self.pos
        asked = {trimmed(self.pos, self.ref, alt) for alt in self.alt.split(",")}
        return any(trimmed(own.pos, own.ref, alt) in asked for alt in own.alt.split(","))


class _Benchmark:
    """What one run shows of the place that was asked for."""

    def __init__(self, connection: sa.Connection, run: Run, asked: _Asked) -> None:
        self._connection, self._run = connection, run
        self._info = queries.runinfo(connection, run.id)
        self.speller = Speller(self._info)
        contigs = list(self.speller.lengths)
        number = ContigResolver(contigs).resolve(asked.chrom)
        self.chrom = None if number is None else contigs[number]
        span = asked.pos - _REACH, asked.pos + _REACH
        near = [] if number is None else read_near(connection, run.id, contigs, number, *span)
        self.truth = {
            self.speller.key(as_truth(record)): record
            for record in near
            if record.side == "truth" and record.decision in ("TP", "FN")
        }
        self._confident: RegionSet | None = None

    def has_assessed(self, key: int, own: StoredVariant) -> bool | None:
        if own.decision == "FN":
            return key in self.truth
        if self.speller.key(_spelling(own)) != key:  # Of another assembly, or another mode.
            return False
        if self._info["regions"]["confident"]:
            edit, (starts, ends) = _spelling(own).edit, self._regions().intervals(own.chrom)
            first, last = own.pos - 1, edit.start + max(len(edit.ref), 1)
            if not ((starts <= first) & (last <= ends)).any():
                # At an edge, it depends on how a run would have written it.
                return None if ((starts < last) & (first < ends)).any() else False
        return None if self._info["regions"]["targets"] else True

    def _regions(self) -> RegionSet:
        if self._confident is None:
            with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
                prefix = Path(folder, "run")
                blobs.export_files(self._connection, self._run.id, prefix, [_CONFIDENT])
                self._confident = read_regions(with_suffix(prefix, _CONFIDENT)).regions
        return self._confident


def _spelling(own: StoredVariant) -> Spelling:
    return Spelling(own.decision, own.chrom, own.pos, own.ref, own.alt, own.gt)


def variant_history(
    connection: sa.Connection, text: str, selection: RunSelection, filter_name: str, last: int
) -> list[VariantVerdict]:
    """For each variant that fits, a row for each of the newest runs, oldest first."""
    asked, newest = _Asked(text), read_runs(connection, *chosen(selection), limit=last)
    samples: dict[str | None, Run] = {}
    for run in newest:
        if run.benchmark and len(samples) < MOST_LOOKED_INTO:
            samples.setdefault(run.benchmark, run)
    benchmarks = {name: _Benchmark(connection, run, asked) for name, run in samples.items()}
    numbers, found = _candidates(connection, asked, list(benchmarks.values()))
    rows: list[VariantVerdict] = []
    for key, variant in found.items():
        bits = index.read_bits(connection, numbers.get(key, 0), [run.id for run in newest])
        assessed: dict[str | None, bool | None]
        assessed = {run.benchmark: True for run in newest if run.id in bits}
        if assessed or any(key in own.truth for own in benchmarks.values()):
            for name in benchmarks.keys() - assessed.keys():
                assessed[name] = benchmarks[name].has_assessed(key, variant)
            errors = {run_id for run_id, own in bits.items() if own & index.BITS[filter_name]}
            rows += _verdicts(variant, newest[::-1], errors, assessed)
    if not rows:
        cause = f"no chosen run has a truth variant or a false call at {text[:100]}"
        raise NotStoredError(cause, "Give its POS as in the truth, or as a run's errors list it")
    return rows


def _candidates(
    connection: sa.Connection, asked: _Asked, benchmarks: list[_Benchmark]
) -> tuple[dict[int, int], dict[int, StoredVariant]]:
    """By key: the numbers of those in the index, and every variant that fits."""
    names = {asked.chrom, *(own.chrom for own in benchmarks if own.chrom)}
    near = (
        variants.c.chrom.in_(names),
        variants.c.pos.between(asked.pos - _REACH, asked.pos + _REACH),
    )
    select = sa.select(
        sa.func.coalesce(variants.c.same_as, variants.c.id), *variants.c[Spelling._fields]
    )
    pieces: set[Spelling] = set()
    if asked.ref and benchmarks:  # A false MNP is in the index as its SNPs.
        whole = Spelling("FP", "", asked.pos, asked.ref, asked.alt, ".")
        pieces.update(*benchmarks[0].speller.pieces([whole]))
    edits = {piece.edit for piece in pieces}
    fitting = [
        number
        for number, *fields in connection.execute(select.where(*near))
        if asked.fits(own := Spelling(*fields)) or (own.decision == "FP" and own.edit in edits)
    ]
    keys = sa.select(variants.c.key, variants.c.id).where(variants.c.id.in_(fitting))
    numbers: dict[int, int] = dict(map(tuple, connection.execute(keys)))
    stored = index.read_variants(connection, numbers.values())
    found = {key: stored[number] for key, number in numbers.items()}
    for benchmark in benchmarks:
        for key, record in benchmark.truth.items():
            if asked.fits(spelling := as_truth(record)):
                found.setdefault(key, StoredVariant(*spelling, record.type, record.strata))
    numbers = index.numbers_of(connection, found)
    return numbers, dict(sorted(found.items(), key=lambda pair: _spelling(pair[1])))


def _verdicts(
    variant: StoredVariant,
    runs: list[Run],
    errors: set[int],
    assessed: dict[str | None, bool | None],
) -> Iterator[VariantVerdict]:
    right = "TP" if variant.decision == "FN" else "absent"
    words = {True: right, False: "not_assessed", None: "unknown"}
    for run in runs:
        verdict = variant.decision if run.id in errors else words[assessed.get(run.benchmark)]
        place = {"run": run.id, "series": run.series, "version": run.version, "time": run.time}
        yield VariantVerdict(**vars(variant), **place, verdict=verdict)  # type: ignore[arg-type]
