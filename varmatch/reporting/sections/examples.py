"""Show me: drawn examples, and what the modes make of the same calls."""

from typing import Any, NamedTuple

from varmatch.explanation.explanation import Account
from varmatch.explanation.site import Call, Site
from varmatch.options import is_allele_mode
from varmatch.reporting.runs import Run

_TITLES = {
    "missed": "Missed",
    "spurious": "Spurious",
    "wrong_genotype": "Right allele, wrong genotype",
    "wrong_allele": "Wrong allele",
    "rewritten": "Matches that are written differently",
}
_MOST_EXAMPLES, _MOST_LETTERS, _MOST_CALLS = 4, 4000, 8
_MOST_DISAGREEMENTS = 100


class Disagreement(NamedTuple):
    place: str
    truth: int
    query: int
    outcomes: dict[tuple[int, int], list[str]]
    """The modes that match so many truth and query records."""


class Modes(NamedTuple):
    rows: list[dict[str, Any]]
    disagreements: list[Disagreement]
    disagreement_count: int


def examples(run: Run) -> dict[str, list[Account]]:
    """By title; SNPs before indels."""
    stored = run.details.get("examples", [])
    by_alleles = bool(stored) and is_allele_mode(run.facts["options"]["modes"][0])
    drawn = {}
    for kind, title in _TITLES.items():
        own = sorted((each for each in stored if each["kind"] == kind), key=_is_not_snp)
        sites = {(each["contig"], each["start"]): _site(each) for each in own[:_MOST_EXAMPLES]}
        if sites:
            drawn[title] = [Account(site, by_alleles) for site in sites.values()]
    return drawn


def _is_not_snp(example: dict[str, Any]) -> bool:
    return bool(example["type"] != "SNP")


def _site(example: dict[str, Any]) -> Site:
    calls = [Call(*own) for own in example["calls"]]
    letters = len(example["bases"]) + sum(len(call.ref + call.alt + call.gt) for call in calls)
    if len(calls) > _MOST_CALLS or letters > _MOST_LETTERS:
        raise ValueError("an example is larger than any that a run stores")
    return Site(example["contig"], example["start"], example["bases"], calls, example["focus"])


def modes(run: Run) -> Modes | None:
    if not (table := run.columns(".modes.csv")):
        return None
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    places = run.columns(".modes.disagreements.csv")
    count = len(places.get("Contig", ()))
    step = max(-(-count // _MOST_DISAGREEMENTS), 1)
    disagreements = []
    for at in range(0, count, step):
        outcomes: dict[tuple[int, int], list[str]] = {}
        for mode in table["Mode"]:
            matched = places[f"{mode}.TRUTH.TP"][at], places[f"{mode}.QUERY.TP"][at]
            outcomes.setdefault(matched, []).append(mode)
        place = f"{places['Contig'][at]}:{places['Start'][at] + 1}-{places['End'][at]}"
        totals = places["TRUTH.TOTAL"][at], places["QUERY.TOTAL"][at]
        disagreements.append(Disagreement(place, *totals, outcomes))
    return Modes(rows, disagreements, count)
