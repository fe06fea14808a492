"""What som.py says of each record: its types, its tag and its allele fraction."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array
from varmatch.compat.happy.flags import Happy
from varmatch.compat.sompy.flags import TUMOUR_FEATURES
from varmatch.metrics.assessment import Assessment, Side
from varmatch.metrics.outcomes import BREAKDOWNS, INDEL, SUBTYPES, has, measures
from varmatch.metrics.regions import Region
from varmatch.vcf.values import read_values

TAGS = ("TP", "FP", "FN", "AMBI", "UNK")
TP, FP, FN, AMBI, UNK = range(len(TAGS))
TYPES = {"indels": 0, "SNVs": 1, "records": 5, "MNPs": 6, "others": 7}
"""Each with the number of its row."""

RECORD = np.dtype(
    [
        ("is_query", "?"),
        ("tag", "u1"),
        ("is_filtered", "?"),  # For a truth TP: a call that it needs is.
        ("fraction", "f8"),
        *((name, "?") for name in TYPES),
    ]
)


class Areas(NamedTuple):
    """Where an unmatched call is false, and where it is ambiguous. They bear on nothing else."""

    false: Sequence[Region]
    ambiguous: Sequence[Region]


class Tagger:
    """Collects a RECORD for each record, and the rows of the feature table if there is one."""

    def __init__(self, flags: Happy, areas: Areas) -> None:
        self._flags, self._areas = flags, areas
        self._parts = [np.empty(0, RECORD)]
        self.features: list[list[object]] = []

    @property
    def records(self) -> Array:
        return np.concatenate(self._parts)

    def measure(self, assessment: Assessment) -> tuple[Array, list[list[object]]]:
        truth, query = map(self._describe, assessment.sides)
        truth["tag"][truth["tag"] != TP] = FN
        query["tag"] = np.where(query["tag"] == TP, TP, self._unmatched_tags(assessment))
        if not self._flags.feature_table:
            return np.concatenate((truth, query)), []
        pairs = list(_pairs(assessment, truth, query))
        features = [_feature_row(assessment, truth, query, *pair) for pair in pairs]
        if self._flags.af_truth in TUMOUR_FEATURES:  # A TP takes its call's, and an FN has none.
            first_calls = np.full(len(truth) + len(query), np.nan)
            matched = np.flatnonzero(query["tag"] == TP)[::-1]
            first_calls[assessment.query.verdicts["group"][matched]] = query["fraction"][matched]
            taken = first_calls[assessment.truth.verdicts["group"]]
            truth["fraction"] = np.where(truth["tag"] == TP, taken, np.nan)
        return np.concatenate((truth, query)), features

    def add(self, part: tuple[Array, list[list[object]]]) -> None:
        self._parts.append(part[0])
        self.features += part[1]

    def _describe(self, side: Side) -> Array:
        own = np.zeros(len(side), RECORD)
        counted, passing = (measures(side.outcomes, name) for name in ("ALL", "PASS"))
        kept = "QUERY.TOTAL" if side.number else "TRUTH.TP"
        own["is_query"], own["is_filtered"] = side.number, counted[kept] & ~passing[kept]
        own["tag"] = np.where(counted["TRUTH.TP"] | counted["QUERY.TP"], TP, FP)
        own["fraction"] = np.nan
        if self._flags.feature_table:
            own["fraction"] = read_values(side.calls, side.number, 1)[:, 0]
        for name, holds in _types(side.shapes).items():
            own[name] = holds
        return own

    def _unmatched_tags(self, assessment: Assessment) -> Array:
        """By whether any base of REF is in the regions."""
        tags = np.full(len(assessment.query), UNK if self._flags.count_unk else FP)
        for tag, regions in ((AMBI, self._areas.ambiguous), (FP, self._areas.false)):
            for region in regions:
                tags[region.touches(assessment.batch, assessment.query.calls)] = tag
        return tags


def _types(shapes: Array) -> dict[str, Array | bool]:
    """As `bcftools stats` has them, for which a record with an SNV and an indel is of both."""
    traits, is_short = shapes["traits"], shapes["end"] - shapes["start"] == 1
    complex_sizes = sum(bit for name, bit in SUBTYPES.items() if name.startswith("C"))
    has_gap, is_complex = has(traits, INDEL), has(traits, complex_sizes)
    substitutes = has(traits, BREAKDOWNS["ti"] | BREAKDOWNS["tv"])
    return {
        "indels": has(traits, sum(SUBTYPES.values()) - complex_sizes),
        "SNVs": np.where(has_gap, substitutes & ~is_complex, is_short),
        "records": True,
        "MNPs": ~has_gap & ~is_short,
        "others": is_complex,
    }


def _pairs(assessment: Assessment, truth: Array, query: Array) -> Iterator[list[int | None]]:
    """The truth record and the call of each row. The nth matched ones of a group share one."""
    waiting: dict[int, list[int]] = {}
    groups = [side.verdicts["group"].tolist() for side in assessment.sides]
    for index in np.flatnonzero(truth["tag"] == TP).tolist():
        waiting.setdefault(groups[0][index], []).append(index)
    for index, tag in enumerate(query["tag"].tolist()):
        partners = waiting.get(groups[1][index]) if tag == TP else None
        yield [partners.pop(0) if partners else None, index]
    alone = [index for partners in waiting.values() for index in partners]
    yield from ([index, None] for index in alone + np.flatnonzero(truth["tag"] == FN).tolist())


def feature_titles(flags: Happy) -> list[str]:
    both = [f"{name}{end}" for name in ("REF", "ALT", "FILTER", "QUAL") for end in ("", ".truth")]
    is_distinct = flags.af_truth not in (*TUMOUR_FEATURES, flags.af_query)
    of_truth = flags.af_truth if is_distinct else f"{flags.af_truth}.truth"
    return ["CHROM", "POS", "tag", *both, flags.af_query, of_truth]


def _feature_row(
    assessment: Assessment, truth: Array, query: Array, in_truth: int | None, in_query: int | None
) -> list[object]:
    """The place and the tag are the call's, if there is one."""
    head: list[object] = []
    cells: list[Sequence[object]] = []
    for side, own, index in (
        (assessment.query, query, in_query),
        (assessment.truth, truth, in_truth),
    ):
        if index is None:
            cells.append([""] * 5)
            continue
        record, text = side.calls.records[index], side.calls.fields(index)
        place = assessment.batch.names[record["contig"]], int(record["position"]) + 1
        head = head or [*place, TAGS[own["tag"][index]]]
        numbers = float(record["score"]), float(own["fraction"][index])
        cells.append([text.ref, text.alt, text.filter, *numbers])
    return head + [cell for pair in zip(*cells, strict=True) for cell in pair]
