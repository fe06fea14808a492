"""som.py's tables, from the tagged records."""

import json
import shlex
import time
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from varmatch.arrays import Array
from varmatch.compat.happy.flags import Happy
from varmatch.compat.sompy.tags import AMBI, FN, FP, TP, TYPES, UNK
from varmatch.metrics.rates import Table, jeffreys, precision, rates, ratio, recall
from varmatch.results.tables import SUMMARY, producer, select
from varmatch.results.text import as_csv

_BINNED_TYPES = ("records", "SNVs", "indels")
_CALLS = {"fp": FP, "unk": UNK, "ambi": AMBI}
_COUNTS = ("total.truth", "total.query", "tp", "fp", "fn", "unk", "ambi")


def _count(records: Array, by_truth: bool = False) -> dict[str, int]:
    """The sides may differ in how many TPs they have. In a bin, the truth's stand for both."""
    truth, query = records[~records["is_query"]], records[records["is_query"]]
    chosen = {name: query[query["tag"] == tag] for name, tag in _CALLS.items()}
    chosen["tp"], chosen["fn"] = truth[truth["tag"] == TP], truth[truth["tag"] == FN]
    chosen["right"] = chosen["tp"] if by_truth else query[query["tag"] == TP]
    counts = {name: len(own) for name, own in chosen.items()}
    counts |= {f"{name}.filtered": int(own["is_filtered"].sum()) for name, own in chosen.items()}
    totals = len(truth), counts["right"] + sum(counts[name] for name in _CALLS)
    return counts | dict(zip(_COUNTS, totals, strict=False))


def _in_bins(records: Array, edges: Sequence[float]) -> Iterator[tuple[float, float, Array]]:
    for low, high in pairwise(edges):
        yield low, high, records[(records["fraction"] >= low) & (records["fraction"] < high)]


def _as_table(rows: Sequence[dict[str, Any]]) -> Table:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def stats_table(records: Array, flags: Happy, region_size: int) -> Table:
    """The first column, which has no title, numbers the rows as som.py does."""
    rows = [{"": row, "type": name} | _count(records[records[name]]) for name, row in TYPES.items()]
    for name in _BINNED_TYPES if flags.bin_afs else ():
        for low, high, own in _in_bins(records[records[name]], flags.edges):
            rows.append({"": 0, "type": f"{name}.{low:f}-{high:f}"} | _count(own, by_truth=True))
    counts = _as_table(rows)
    if not flags.bin_afs:
        counts = select(counts, (counts["total.truth"] > 0) | (counts["type"] == "records"))
    table = {name: counts[name] for name in ("", "type", *_COUNTS)}
    if flags.count_filtered_fn:
        table |= {f"{name}.filtered": counts[f"{name}.filtered"] for name in ("tp", *_CALLS)}
    table |= _rates(counts, 1 - flags.ci_level)
    table["fp.region.size"] = np.full(len(table["type"]), region_size)
    table["fp.rate"] = 1e6 * ratio(counts["fp"], region_size)
    return table | (_filtered_rates(counts, region_size) if flags.count_filtered_fn else {})


def _rates(counts: Table, alpha: float) -> Table:
    tp, truth, right, fp = (counts[name] for name in ("tp", "total.truth", "right", "fp"))
    table = {"recall": recall(tp, truth, 0)}
    table["recall_lower"], table["recall_upper"] = jeffreys(tp, truth, alpha)
    table["recall2"], table["precision"] = recall(tp, truth), precision(right, fp, 0)
    table["precision_lower"], table["precision_upper"] = jeffreys(right, right + fp, alpha)
    table["na"] = ratio(counts["unk"], counts["total.query"])
    return table | {"ambiguous": ratio(counts["ambi"], counts["total.query"])}


def _passing(counts: Table) -> Table:
    return {name: counts[name] - counts[f"{name}.filtered"] for name in ("tp", "right", *_CALLS)}


def _filtered_rates(counts: Table, region_size: int) -> Table:
    """Of the calls that are left after filtering."""
    left = _passing(counts)
    return {
        "recall.filtered": recall(left["tp"], counts["total.truth"]),
        "precision.filtered": precision(left["right"], left["fp"]),
        "fp.rate.filtered": 1e6 * ratio(left["fp"], region_size),
        "na.filtered": ratio(left["unk"], counts["total.query"]),
        "ambiguous.filtered": ratio(left["ambi"], counts["total.query"]),
    }


def happy_table(records: Array, flags: Happy, binned: bool) -> Table:
    """For --happy-stats: summary.csv, or extended.csv with a Subset for each bin."""
    kind = {"snv": "SNP", "indel": "INDEL"}.get(flags.feature_table.rpartition(".")[2], "NA")
    parts: list[tuple[dict[str, Any], Array]] = [({"": 0, "Type": kind}, records)]
    if binned:
        parts = []
        for low, high, own in _in_bins(records, flags.edges):
            subset = f"[{low:.2f},{high:.2f}{']' if high > 1 else ')'}"
            parts.append(({"Type": kind, "Subtype": "*", "Subset": subset}, own))
    rows = [
        labels | {"Filter": name} | _count(own, by_truth=binned)
        for labels, own in parts
        for name in ("PASS", "ALL")
    ]
    counts = _as_table(rows)
    is_pass = counts["Filter"] == "PASS"
    kept = {name: np.where(is_pass, own, counts[name]) for name, own in _passing(counts).items()}
    table = {"TRUTH.TOTAL": counts["total.truth"], "TRUTH.TP": kept["tp"], "QUERY.FP": kept["fp"]}
    table |= {"QUERY.TP": kept["right"], "QUERY.UNK": kept["unk"] + kept["ambi"]}
    table["TRUTH.FN"] = table["TRUTH.TOTAL"] - table["TRUTH.TP"]
    table["QUERY.TOTAL"] = table["QUERY.TP"] + table["QUERY.FP"] + table["QUERY.UNK"]
    table |= {name: own.round(4) for name, own in rates(table).items()}
    absent = np.full(len(rows), "NA")
    numbers = {name: table.get(name, absent) for name in SUMMARY[2:] if name != "FP.al"}
    return {name: counts[name] for name in (*parts[0][0], "Filter")} | numbers


def csv_text(titles: Sequence[str], rows: Any) -> str:
    """What is not a number is left blank."""
    return as_csv([titles, *([cell if cell == cell else "" for cell in row] for row in rows)])


def table_text(table: Table) -> str:
    return csv_text(list(table), zip(*(own.tolist() for own in table.values()), strict=True))


def metrics_text(table: Table, command: Sequence[str]) -> str:
    kinds = {"i": "int64", "f": "double"}
    columns = [
        {
            "id": name or "types",
            "label": name or "types",
            "type": kinds.get(own.dtype.kind, "string") if name else "string",
            "values": [value if value == value else None for value in own.tolist()],
        }
        for name, own in table.items()
    ]
    result = {"id": "result", "label": "result", "type": "Table", "properties": [], "data": columns}
    run = [{"key": "commandline", "value": shlex.join(command)}]
    head = {"name": "som.py.comparison", "timestamp": time.ctime(), "runInfo": run}
    return json.dumps(producer() | head | {"sampleInfo": [], "parameters": [], "metrics": [result]})
