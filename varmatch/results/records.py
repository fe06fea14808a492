"""A run's verdicts as a table with a row for each record of each side."""

import csv
import os
from urllib.parse import unquote

import pandas as pd

from strata.io.textfile import TextFile
from varmatch.results.text import CONFIDENT_TAG
from varmatch.vcf.header import read_header

_LINE = ["chrom", "pos", "id", "ref", "alt", "qual", "filter", "info", "format", "truth", "query"]
_SAMPLE = ["gt", "decision", "kind", "details", "type", "zygosity", "score", "haplotypes", "passes"]


def read_records(path: str | os.PathLike[str]) -> pd.DataFrame:
    with TextFile(path) as file:
        header_lines = len(read_header(file).lines)
    lines = pd.read_csv(
        os.path.abspath(path),
        sep="\t",
        names=_LINE,
        skiprows=header_lines,
        dtype=str,
        na_filter=False,
        quoting=csv.QUOTE_NONE,
        encoding_errors="replace",
    )
    lines["pos"] = lines["pos"].astype("int64")
    info = lines["info"].str
    lines["group"] = info.extract(r"^BS=(\d+)", expand=False).astype("int64")
    tags = info.extract(r";Regions=([^;]*)", expand=False).fillna("")
    lines["strata"] = tags.map({text: _strata(text) for text in tags.unique()}.__getitem__)
    lines["weight"] = info.extract(r";CALL_WEIGHT=([^;]*)", expand=False).astype(float).fillna(1)
    lines["proven"] = ~info.contains(r";UNPROVEN(?:;|$)")
    records = pd.concat([_side(lines, "truth"), _side(lines, "query")])
    return records.sort_index(kind="stable").reset_index(drop=True)


def _strata(tags: str) -> tuple[str, ...]:
    return tuple(unquote(tag) for tag in tags.split(",") if tag and tag != CONFIDENT_TAG)


def _side(lines: pd.DataFrame, side: str) -> pd.DataFrame:
    own = lines[~lines[side].str.startswith(".:.:")]
    values = [text.split(":")[: len(_SAMPLE)] for text in own[side].tolist()]
    sample = pd.DataFrame(values, index=own.index, columns=_SAMPLE)
    sample["score"] = pd.to_numeric(sample["score"], errors="coerce").astype(float)
    sample["passes"] = sample["passes"] == "1"
    is_weighed = (sample["decision"] == "TP") & (side == "query")
    place = own[["chrom", "pos", "ref", "alt"]].assign(side=side)
    rest = own[["filter", "group", "strata", "proven"]].assign(
        weight=own["weight"].where(is_weighed)
    )
    if side == "truth":
        rest["filter"] = "PASS"
    return pd.concat([place, sample, rest], axis=1)
