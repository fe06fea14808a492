"""A seeded run with every kind of verdict, and its counts made again from the annotated VCF."""

from collections import Counter
from random import Random
from typing import NamedTuple

from tests.support import cases
from tests.support.edits import called
from tests.support.replay import QUERY, TRUTH, grouped

COUNTS = [
    *(f"TRUTH.{name}" for name in ("TOTAL", "TP", "FN")),
    *(f"QUERY.{name}" for name in ("TOTAL", "TP", "FP", "UNK")),
    "FP.gt",
    "FP.al",
]
CONTIGS = "chr2", "chr1", "chrX"


class Sample(NamedTuple):
    cases: dict
    paths: tuple
    regions: dict
    """The intervals of "confident", "a" and "b"."""
    beds: dict

    @property
    def options(self):
        strata = {name: self.beds[name] for name in "ab"}
        return {"confident": self.beds["confident"], "strata": strata, "ci_alpha": 0}


def write_sample(folder, seed=1, pieces=60):
    random = Random(seed)
    contigs = {name: _contig(random, pieces) for name in CONTIGS}
    paths = cases.write_cases(folder, contigs)
    shares = {"confident": 0.85, "a": 0.5, "b": 0.2}
    regions = {name: _intervals(random, contigs, share) for name, share in shares.items()}
    beds = {name: write_bed(folder / f"{name}.bed", own) for name, own in regions.items()}
    return Sample(contigs, paths, regions, beds)


def write_bed(path, intervals):
    path.write_text("".join(f"{contig}\t{start}\t{end}\n" for contig, start, end in intervals))
    return path


def _contig(random, pieces):
    """Scores are often tied, sometimes negative and sometimes missing."""
    reference, truth, query = "", [], []
    for _ in range(pieces):
        piece = random.choice([cases.sparse, cases.spoiled, cases.rewritten])(random)
        for side, records in ((truth, piece.truth), (query, piece.query)):
            for record in records:
                qual = random.choice([".", -1.5, 0, 7.25, *range(10, 18)])
                side.append(record._replace(pos=record.pos + len(reference), qual=qual))
        reference += piece.reference + cases.bases(random, 40)
    return cases.Case(reference, truth, query)


def _intervals(random, contigs, share):
    intervals = []
    for name, case in contigs.items():
        cuts = [0, *sorted(random.sample(range(1, len(case.reference)), 200))]
        intervals += [(name, *cuts[n : n + 2]) for n in range(200) if random.random() < share]
    return intervals


def covered(intervals):
    return {(contig, base) for contig, start, end in intervals for base in range(start, end)}


def is_inside(verdict, bases):
    """One shared base puts a record in a region; an insertion needs both flanks."""
    return any(
        all((verdict.contig, base) in bases for base in (edit.start - 1, edit.start))
        if edit.start == edit.end
        else any((verdict.contig, base) in bases for base in range(edit.start, edit.end))
        for edit in called(verdict.record)
        if edit
    )


class Recount:
    def __init__(self, verdicts):
        self._verdicts = verdicts
        self._groups = grouped(verdicts, self._group)

    @staticmethod
    def _group(verdict):
        return verdict.contig, verdict.info["BS"]

    def partners(self, verdict, side):
        return [own for own in self._groups[self._group(verdict)] if own.side == side]

    def chosen(self, row):
        """The records of a row's Type, Subtype and Subset."""
        return [
            own
            for own in self._verdicts
            if row["Type"] in ("*", own.sample["BVT"])
            and row["Subtype"].lower() in ("*", *own.sample["BI"].split(","))
            and row["Subset"] in ("*", *own.regions)
        ]

    @staticmethod
    def keeps(call, row):
        """Whether a record passes a row's Filter and its threshold QQ."""
        if row["Filter"] == "PASS" and call.sample["BP"] != "1":
            return False
        score = call.sample["QQ"]
        return row["QQ"] == "*" or (score != "." and float(score) >= float(row["QQ"]))

    def is_found(self, verdict, row):
        """Whether a record is a TP in a row."""
        sample, is_free = verdict.sample, False
        if verdict.is_outbid and sample["BD"] != "UNK":
            threshold = float("-inf" if row["QQ"] == "*" else row["QQ"])
            rival = float("-inf" if sample["BA"] == "." else sample["BA"])
            is_free = threshold > rival or (row["Filter"], sample["BF"]) == ("PASS", "1")
        return (verdict.is_tp or is_free) and self.keeps(verdict, row)

    def counts(self, row):
        """With a breakdown of each, as in QUERY.FP.het."""
        counts = Counter()
        for own in self.chosen(row):
            for name in self._headings(own, row):
                parts = [own.sample["BLT"], *own.sample["BI"].split(",")]
                counts.update([name, *(f"{name}.{part}" for part in parts)])
        return counts

    def _headings(self, verdict, row):
        found = self.is_found(verdict, row)
        decision = "TP" if found else verdict.sample["BD"]
        if verdict.side == TRUTH and decision != "UNK":
            yield from ("TRUTH.TOTAL", "TRUTH.TP" if found else "TRUTH.FN")
        elif verdict.side == QUERY and self.keeps(verdict, row):
            yield from ("QUERY.TOTAL", f"QUERY.{decision}")
            if decision == "FP" and verdict.sample["BK"] != ".":
                yield {"am": "FP.gt", "lm": "FP.al"}[verdict.sample["BK"]]
