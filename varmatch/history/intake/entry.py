"""Everything that is stored for one run."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

from strata.errors import InputError
from varmatch.history import blobs
from varmatch.history.description import FIELDS, Description, in_utc
from varmatch.history.intake.errors import read_error_blocks
from varmatch.history.intake.runinfo import read_any_runinfo, read_own_runinfo
from varmatch.history.intake.tables import Row, key_of, read_curves, read_totals
from varmatch.history.rates import with_rates
from varmatch.history.runs import IMPORTED, OWN
from varmatch.history.schema import KEYS
from varmatch.results.files import DATA, RUNINFO
from varmatch.results.result import Result
from varmatch.results.staging import with_suffix

Source = Result | str | os.PathLike[str]
EXTENDED = ".extended.csv"


@dataclass(frozen=True)
class Entry:
    prefix: Path
    run: Row
    """Its row in the table of runs."""
    labels: Mapping[str, str]
    metrics: list[Row]
    curves: list[Row] = field(default_factory=list)
    errors: list[Row] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    """The digest of each, by suffix."""

    def sheets(self) -> Iterator[Row]:
        for key, rows in groupby(sorted(self.metrics, key=key_of), lambda row: key_of(row)[:-1]):
            yield dict(zip(KEYS[:-1], key, strict=True), json=blobs.pack(list(rows)))


def read_entry(source: Source, description: Description) -> Entry:
    """From a run of ours, or else from a table: hap.py's prefix, or the CSV file itself."""
    prefix, table = _locate(source)
    facts = read_any_runinfo(prefix)
    description = replace(description, name=description.name or prefix.name)
    if "schema_version" in facts and table == with_suffix(prefix, EXTENDED):
        return _own_entry(prefix, description)
    metrics = with_rates(list(read_totals(table).values()))
    description = replace(description, time=description.time or _happy_time(facts))
    modified = datetime.fromtimestamp(int(table.stat().st_mtime), UTC)
    run = _run_row(IMPORTED, blobs.file_digest(table), description, modified)
    return Entry(prefix, run, description.labels, metrics)


def content_digest(source: Source) -> str:
    """What tells a run of ours from every other: its runinfo holds its inputs' digests and time."""
    return blobs.file_digest(with_suffix(_locate(source)[0], RUNINFO))


def _locate(source: Source) -> tuple[Path, Path]:
    path = source.path("") if isinstance(source, Result) else Path(source).absolute()
    if with_suffix(path, EXTENDED).is_file():
        return path, with_suffix(path, EXTENDED)
    if not path.is_file():
        remedy = "Give the prefix that `varmatch compare` was given with -o, or an extended.csv"
        raise InputError("there is no finished run here", remedy, path)
    stem = path.name.removesuffix(".gz").removesuffix(".csv").removesuffix(".extended")
    return path.with_name(stem if stem.strip(".") else "run"), path


def _own_entry(prefix: Path, description: Description) -> Entry:
    paths = {suffix: with_suffix(prefix, suffix) for suffix in DATA}
    # Taken first and checked again on writing, in case another run replaces this one meanwhile.
    files = {suffix: blobs.file_digest(path) for suffix, path in paths.items() if path.is_file()}
    totals = read_totals(paths[EXTENDED])
    facts = read_own_runinfo(prefix, totals)
    curves = [
        dict(zip(KEYS, key, strict=True), points=blobs.pack(points))
        for key, points in read_curves(paths[".roc.all.csv.gz"], totals).items()
    ]
    errors = read_error_blocks(paths[".vcf.gz"], totals)
    description = replace(description, sample=description.sample or facts["query"]["sample"])
    try:
        finished = datetime.fromisoformat(facts["timestamp"])
    except ValueError as error:
        raise InputError("the timestamp is not ISO 8601", "Correct it", paths[RUNINFO]) from error
    run = _run_row(OWN, files[RUNINFO], description, finished)
    metrics = with_rates(list(totals.values()))
    return Entry(prefix, run, description.labels, metrics, curves, errors, files)


def _happy_time(facts: dict[str, Any]) -> datetime | None:
    try:
        return datetime.strptime(facts["timestamp"], "%a %b %d %H:%M:%S %Y")
    except (KeyError, TypeError, ValueError):
        return None


def _run_row(source: str, content: str, description: Description, default_time: datetime) -> Row:
    row = {name: getattr(description, name) or None for name in FIELDS}
    time = description.time and in_utc(description.time)
    identity = json.dumps([content, row, dict(description.labels), str(time)], sort_keys=True)
    return row | {
        "fingerprint": hashlib.sha256(identity.encode()).hexdigest(),
        "content": content,
        "source": source,
        "time": time or in_utc(default_time),
    }
