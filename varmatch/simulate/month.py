"""A made-up month of nightly runs, with all that the gate and the dashboard look for."""

import hashlib
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

import varmatch
from varmatch.history import open_store
from varmatch.results.files import VCF
from varmatch.results.records import AnnotatedRecord, read_records
from varmatch.simulate.example import DemoFiles, simulate

NIGHTS = 30
LABELS = {"suite": "demo"}
_SUDDEN_LOSS, _DRIFT, _IMPROVEMENT, _STRICTER_FILTER = range(7, 9), range(12, 22), 24, 27
_STILL_BROKEN = 29
_EVENTS = {
    _SUDDEN_LOSS.start: "a bug loses half of the SNPs in duplications",
    _SUDDEN_LOSS.stop: "it is fixed",
    _DRIFT.start: "one more homopolymer indel is lost every second night",
    _DRIFT.stop: "they are found again",
    _IMPROVEMENT: "most false calls are gone",
    _STRICTER_FILTER: "a stricter filter, taken with --accept",
    _STILL_BROKEN: "a bug loses some indels in tandem repeats, and is not fixed yet",
}
_FLAKY_CALLS, _FLAKY_CHANCE, _NOISE = 5, 0.35, 1 / 2000
_STRICT_QUALITY = 20
_RULES = """\
[[rule]]
name = "SNP floors"
type = "SNP"
filter = "PASS"
min_recall = 0.93
min_precision = 0.98

[[rule]]
name = "Indel floor"
type = "INDEL"
filter = "PASS"
min_recall = 0.78
"""

_Place = tuple[str, int]


class Night(NamedTuple):
    number: int
    version: str
    event: str
    result: "varmatch.GateResult"


class _Caller:
    """The example's calls, as they come out each night."""

    def __init__(self, example: DemoFiles, verdicts: Path) -> None:
        self._lines = example.query.read_text().splitlines(keepends=True)
        calls = [own for own in read_records(verdicts) if own.side == "query" and own.passes]
        Random(1).shuffle(calls)
        true = [own for own in calls if own.decision == "TP"]
        self._flaky = _places([own for own in true if "unique" in own.strata][:_FLAKY_CALLS])
        snps = [own for own in true if own.type == "SNP"]
        self._duplicated = _places([own for own in snps if "duplications" in own.strata][::2])
        self._drifting = _places([own for own in true if "homopolymers" in own.strata])
        self._tandem = _places([own for own in true if "tandem_repeats" in own.strata][::8])
        self._false = _places([own for own in calls if own.decision == "FP" and own.kind == "."])

    def calls(self, night: int) -> str:
        random = Random(night)
        dropped = {place for place in self._flaky if random.random() < _FLAKY_CHANCE}
        dropped.update(self._duplicated if night in _SUDDEN_LOSS else ())
        dropped.update(self._drifting[: (night - _DRIFT.start) // 2 + 1] if night in _DRIFT else ())
        dropped.update(self._false if night >= _IMPROVEMENT else ())
        dropped.update(self._tandem if night >= _STILL_BROKEN else ())
        kept = []
        for line in self._lines:
            if not line.startswith("#"):
                chrom, pos, _, _, _, quality, status, _ = cells = line.split("\t", 7)
                if (chrom, int(pos)) in dropped or random.random() < _NOISE:
                    continue
                if night >= _STRICTER_FILTER and float(quality) < _STRICT_QUALITY:
                    status = "LowQual"
                # Few distinct scores make short curves, and so quick nights.
                cells[5:7] = str(round(float(quality) / 5) * 5), status
                line = "\t".join(cells)
            kept.append(line)
        return "".join(kept)


def _places(calls: list[AnnotatedRecord]) -> list[_Place]:
    return [(own.chrom, own.pos) for own in calls]


def simulate_month(folder: Path, store: str) -> Iterator[Night]:
    """Compare and gate each night that the store does not have yet. The last one was just now."""
    with open_store(store) as history:
        done = {own.version for own in history.runs(labels=LABELS) if own.verdict}
    example = simulate(folder / "inputs", contigs=2, length=600_000)
    query, rules = folder / "calls.vcf", folder / "rules.toml"
    rules.write_text(_RULES)

    def compare(calls: Path) -> "varmatch.Result":
        return varmatch.compare(
            *(example.truth, calls, example.reference),
            confident=example.confident,
            stratification=example.stratification,
            output=folder / "nightly",
            threads=1,
        )

    caller = _Caller(example, compare(example.query).path(VCF))
    now = datetime.now(UTC).replace(microsecond=0)
    for number in range(1, NIGHTS + 1):
        if (version := hashlib.sha256(bytes([number])).hexdigest()[:40]) in done:
            continue
        query.write_text(caller.calls(number))
        result = varmatch.nightly(
            compare(query),
            labels=LABELS,
            version=version,
            store=store,
            rules=rules,
            accept=number == _STRICTER_FILTER,
            pipeline="demo-caller",
            time=now - timedelta(days=NIGHTS - number),
            threads=1,
        )
        yield Night(number, version, _EVENTS.get(number, ""), result)
