"""How does it fail?"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from varmatch.reporting.runs import TYPES, WHOLE, Run, Score
from varmatch.results.details import LONGEST_INDEL

_SIZES = {"1_5": "1 to 5", "6_15": "6 to 15", "16_PLUS": "16 or more"}
_FN_KINDS = {
    "unpaired": "Missed",
    "wrong_genotype": "Wrong genotype",
    "wrong_allele": "Wrong allele",
    "filtered": "Filtered out",
}
_SHAPES = {"D": "Deletions", "I": "Insertions", "C": "Complex indels"}


class Kind(NamedTuple):
    side: str
    name: str
    errors: int | None


def kinds(run: Run, variant_type: str) -> list[Kind]:
    """They add up to FN and to FP. Those that a run's files do not tell are None."""
    score = run.score(variant_type)
    own = run.details["truth_errors"][variant_type] if run.details else {}
    calls = {
        "Spurious": score.fp - score.fp_gt - score.fp_al,
        "Wrong genotype": score.fp_gt,
        "Wrong allele": score.fp_al,
    }
    return [
        *(Kind("FN", name, int(own[key]) if own else None) for key, name in _FN_KINDS.items()),
        *(Kind("FP", name, count if run.divides_fp else None) for name, count in calls.items()),
    ]


def all_kinds(run: Run) -> dict[str, list[Kind]]:
    return {name: kinds(run, name) for name in TYPES}


def size_classes(run: Run) -> Iterator[tuple[str, Score]]:
    for shape, noun in _SHAPES.items():
        for size, words in _SIZES.items():
            score = run.scores.get(("INDEL", shape + size, WHOLE, "PASS"))
            if score and (score.truth or score.calls):
                yield f"{noun} of {words}", score


def length_figures(runs: Sequence[Run]) -> Iterator[dict[str, Any]]:
    for rate, keys in {"Recall": ("truth_tp", "fn"), "Precision": ("query_tp", "fp")}.items():
        series = []
        for number, run in enumerate(runs):
            stored = run.details.get("indel_lengths", {})
            right, wrong = (list(map(int, stored.get(key, ()))) for key in keys)
            if any(right + wrong):
                series.append({"run": number, "right": right, "wrong": wrong})
        if series:
            yield {"rate": rate, "longest": LONGEST_INDEL, "series": series}


def position_figure(run: Run) -> dict[str, Any] | None:
    if not run.details or not run.overall().errors:
        return None
    own = run.details["positions"]
    contigs = [
        {"name": str(each["name"]), "start": int(each["start"])}
        | {key: list(map(int, each[key])) for key in ("fn", "fp")}
        for each in own["contigs"]
    ]
    drawn = sum(sum(each[key]) for each in own["contigs"] for key in ("fn", "fp"))
    elsewhere = run.overall().errors - drawn
    return {"width": int(own["width"]), "contigs": contigs, "elsewhere": elsewhere}
