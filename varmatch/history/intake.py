"""Reads and checks all that is stored for one run, before the database is touched."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import from_json

from strata.errors import Code
from strata.io.compression import GZIP_MAGIC
from strata.io.textfile import TextFile
from varmatch.history import blobs, rows
from varmatch.history.runs import (
    FIELDS,
    IMPORTED,
    OWN,
    Description,
    benchmark_digest,
    file_digest,
    in_utc,
    modified,
)
from varmatch.history.schema import COUNTS, KEYS
from varmatch.history.scores import read_scores
from varmatch.metrics.counts import Counts
from varmatch.metrics.rates import intervals, rates
from varmatch.metrics.regions import FIRST_STRATUM, TARGETED, WHOLE_RUN
from varmatch.results.annotated import open_annotated
from varmatch.results.files import (
    DATA,
    EXTENDED_CSV,
    ROC_CSV,
    RUNINFO,
    UNCHANGED_FILES,
    VCF,
    with_suffix,
)
from varmatch.results.result import RunSource, find_table
from varmatch.results.runinfo import Runinfo, read_origin, read_runinfo
from varmatch.results.tables import KEY_TITLES, read_columns


@dataclass(frozen=True)
class Entry:
    prefix: Path
    run: dict[str, Any]
    """Its row in the table of runs."""
    labels: Mapping[str, str]
    metrics: list[rows.MetricRow]
    curves: list[dict[str, Any]] = field(default_factory=list)
    errors: list[dict[str, Any]] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    """The digest of each, by suffix."""
    info: Runinfo | None = None
    scores: list[dict[str, Any]] = field(default_factory=list)

    def error_records(self) -> Iterator[rows.ErrorRecord]:
        return (
            rows.ErrorRecord._make(own)
            for block in self.errors
            for own in blobs.unpack(block["records"])
        )

    def sheets(self) -> Iterator[dict[str, Any]]:
        ordered = sorted(self.metrics, key=rows.key_of)
        for key, own in groupby(ordered, lambda row: rows.key_of(row)[:-1]):
            yield dict(zip(KEYS[:-1], key, strict=True), json=blobs.pack(list(own)))


def read_entry(source: RunSource, description: Description) -> Entry:
    """From a run of ours, or else from a table: hap.py's prefix, or the CSV file itself."""
    prefix, table = (path.absolute() for path in find_table(source))
    if prefix == table:
        stem = table.name.removesuffix(".gz").removesuffix(".csv").removesuffix(".extended")
        prefix = table.with_name(stem if stem.strip(".") else "run")
    origin = read_origin(prefix)
    description = replace(description, name=description.name or prefix.name)
    if origin.runinfo is None:
        description = replace(description, time=description.time or origin.time)
    elif table == with_suffix(prefix, EXTENDED_CSV):
        return _own_entry(prefix, description)
    metrics = rows.with_rates(list(rows.read_totals(table).values()))
    run = _run_row(IMPORTED, file_digest(table), description, modified(table))
    return Entry(prefix, run, description.labels, metrics)


def _own_entry(prefix: Path, description: Description) -> Entry:
    paths = {suffix: with_suffix(prefix, suffix) for suffix in DATA}
    # Taken first and checked again on writing, in case another run replaces this one meanwhile.
    files = {suffix: file_digest(path) for suffix, path in paths.items() if path.is_file()}
    totals, info = rows.read_totals(paths[EXTENDED_CSV]), read_runinfo(prefix)
    _check_runinfo(info, paths[RUNINFO], rows.whole_run(totals))
    curves = rows.read_curves(paths[ROC_CSV], totals)
    errors = rows.read_error_blocks(paths[VCF], totals)
    description = replace(description, sample=description.sample or info["query"]["sample"])
    run = _run_row(OWN, files[RUNINFO], description, datetime.fromisoformat(info["timestamp"]))
    metrics = rows.with_rates(list(totals.values()))
    run["benchmark"] = benchmark_digest(info)
    return Entry(
        prefix,
        run,
        description.labels,
        metrics,
        curves,
        errors,
        files,
        info,
        list(read_scores(prefix)),
    )


def _check_runinfo(info: Runinfo, path: Path, whole: list[rows.MetricRow]) -> None:
    try:
        from_json(path.read_bytes())  # Python's parser takes text that no reply can hold.
    except ValueError as error:
        cause = f"the JSON is malformed: {error}"
        raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path) from error
    titles = {"type": "Type", "filter": "Filter"} | COUNTS
    if any({titles[name]: row[name] for name in titles} not in info["totals"] for row in whole):
        cause = "its totals are not those of the extended.csv"
        raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path)


def _run_row(
    source: str, content: str, description: Description, default_time: datetime
) -> dict[str, Any]:
    row = {name: getattr(description, name) or None for name in FIELDS}
    return row | {
        "fingerprint": description.fingerprint(content),
        "content": content,
        "source": source,
        "time": in_utc(description.time or default_time),
    }


def audit(entry: Entry) -> None:
    """The further checks that a run from elsewhere must pass: its numbers are counted again."""
    path, info = with_suffix(entry.prefix, EXTENDED_CSV), read_runinfo(entry.prefix)
    recounted = _recount(entry.prefix, info)
    for row in entry.metrics:
        if recounted.get(key := rows.key_of(row)) != [row[name] for name in COUNTS]:
            cause = f"the counts of {' '.join(key)} are not those of the annotated VCF"
            raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path)
    _check_written_rates(path, len(entry.metrics), info["options"]["ci_alpha"])


def _recount(prefix: Path, info: Runinfo) -> dict[tuple[str, ...], list[int]]:
    _check_is_vcf(with_suffix(prefix, VCF))
    with open_annotated(prefix, info) as run:
        counts = Counts(FIRST_STRATUM + len(run.columns))
        for batch in run.batches:
            counts.add(counts.measure(run.assess(batch)))
    counted: dict[tuple[str, ...], list[int]] = {}
    for table in counts.rows({WHOLE_RUN: TARGETED} | run.columns):
        keys = zip(*(table[title].tolist() for title in KEY_TITLES), strict=True)
        values = zip(*(table[title].tolist() for title in COUNTS.values()), strict=True)
        counted.update(zip(keys, map(list, values), strict=True))
    return counted


def _check_is_vcf(path: Path) -> None:
    """The readers of inputs would take other formats too, such as BCF."""
    with open(path, "rb") as raw, TextFile(path) as text:
        if raw.read(2) != GZIP_MAGIC or text.peek(16) != b"##fileformat=VCF" or text.is_recoded:
            raise Code.WRONG_FORMAT.error("this is not a compressed VCF", UNCHANGED_FILES, path)


def _check_written_rates(path: Path, row_count: int, alpha: float) -> None:
    """The store works its rates out, but a report shows those of the file."""
    columns = read_columns(path)
    if not columns.keys() >= set(COUNTS.values()) or len(columns["FP.gt"]) != row_count:
        raise Code.WRONG_FORMAT.error("varmatch did not write this table", UNCHANGED_FILES, path)
    counts = {title: np.array(columns[title], float) for title in COUNTS.values()}
    for title, exact in (rates(counts) | (intervals(counts, alpha) if alpha else {})).items():
        written = np.array(columns.get(title, np.inf), float)
        if not np.allclose(written, exact, rtol=0, atol=1e-5, equal_nan=True):
            cause = f"{title} does not follow from the counts"
            raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path)
