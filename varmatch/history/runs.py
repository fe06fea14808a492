"""Stored runs: what users say about them, and ways to choose among them. It needs no extra."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from strata.errors import Code, InputError
from varmatch.results.files import RUNINFO, with_suffix
from varmatch.results.result import RunSource, find_table
from varmatch.results.runinfo import Runinfo, matching_revision, ploidy_of

FIELDS = ("name", "sample", "pipeline", "version")
LONGEST_TEXT = 500
OWN, IMPORTED = "varmatch", "hap.py"
VERDICTS = ("passed", "failed", "accepted")
_MOST_LABELS = 100
_UNPRINTABLE = re.compile("[\0-\x1f\x7f\ud800-\udfff]")

AnyOf = str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class Description:
    """Only text that every database can keep. None leaves a field to the run's own files."""

    name: str | None = None
    sample: str | None = None
    pipeline: str | None = None
    version: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    time: datetime | None = None

    def __post_init__(self) -> None:
        for name in FIELDS:
            if (value := getattr(self, name)) is not None:
                check_text(value, f"the run's {name}")
        if len(self.labels) > _MOST_LABELS:
            raise Code.TOO_LARGE.error(f"there are more than {_MOST_LABELS} labels", "Give fewer")
        for key, value in self.labels.items():
            check_label(key, value)
        if self.time is not None:
            in_utc(self.time)

    def fingerprint(self, content: str) -> str:
        """A run is stored once for each of these."""
        row = {name: getattr(self, name) or None for name in FIELDS}
        return _digest([content, row, dict(self.labels), str(self.time and in_utc(self.time))])


def check_text(text: object, what: str) -> None:
    if not isinstance(text, str) or _UNPRINTABLE.search(text):
        raise Code.MALFORMED.error(f"{what} is not printable text", "Give one line of UTF-8 text")
    if len(text) > LONGEST_TEXT:
        raise Code.TOO_LARGE.error(f"{what} has more than {LONGEST_TEXT} characters", "Shorten it")


def check_label(key: str, value: object) -> None:
    check_text(key, "a label's key")
    check_text(value, f"the label {key!r}")
    if not key or "=" in key:
        raise Code.BAD_OPTION.error(f"{key!r} cannot be a label's key", "Give a name without =")


def in_utc(time: datetime) -> datetime:
    """A time without a zone is UTC already."""
    if not 1970 <= time.year < 9999:
        cause = f"the time {time.isoformat()} is out of range"
        raise Code.BAD_OPTION.error(cause, "Give one from 1970 on")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


class NotStoredError(InputError):
    """The store has no such run, or the run has no such part."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments, code=Code.NOT_FOUND)


@dataclass(frozen=True)
class Run:
    """A stored run. Its source is "varmatch", or "hap.py" if only its table was imported."""

    id: int
    name: str
    sample: str | None
    pipeline: str | None
    version: str | None
    time: datetime
    accepted: bool
    source: str
    labels: dict[str, str]
    content: str = ""
    """A digest of its files. Copies of one run under other descriptions share it."""
    benchmark: str | None = None
    """Equal for runs that assessed the same truth variants in the same regions, in the same way."""
    verdict: str | None = None
    """The gate's: "passed", "failed", or "accepted" as a deliberate change."""
    baseline: int | None = None
    """The run that the gate compared it with."""

    @property
    def series(self) -> str:
        return series_name(self.sample, self.pipeline)


def series_name(sample: str | None, pipeline: str | None) -> str:
    """The runs of one sample and pipeline follow one another."""
    return " · ".join(filter(None, (sample, pipeline))) or "unnamed"


@dataclass(frozen=True, kw_only=True)
class RunSelection:
    """The runs that meet every condition given. Several values of one mean any of them."""

    name: AnyOf = None
    sample: AnyOf = None
    pipeline: AnyOf = None
    version: AnyOf = None
    source: AnyOf = None
    content: AnyOf = None
    benchmark: AnyOf = None
    verdict: AnyOf = None
    other_than: AnyOf = None
    """Contents to leave out."""
    labels: Mapping[str, AnyOf] = field(default_factory=dict)
    accepted: bool | None = None
    since: datetime | None = None
    until: datetime | None = None

    def __post_init__(self) -> None:
        """What cannot be stored cannot be sought either."""
        for name, values in self.texts().items():
            for value in values:
                check_text(value, f"the run's {name}")
        for key, wanted in self.labels.items():
            for each in as_list(wanted) or [None]:
                check_label(key, each)

    def texts(self) -> dict[str, list[str]]:
        names = *FIELDS, "source", "content", "benchmark", "verdict", "other_than"
        return {name: as_list(own) for name in names if (own := getattr(self, name)) is not None}


def as_list(values: AnyOf) -> list[Any]:
    if values is None:
        return []
    return list(values) if isinstance(values, list | tuple | set) else [values]


def file_digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def modified(path: Path) -> datetime:
    return datetime.fromtimestamp(int(path.stat().st_mtime), UTC)


def content_digest(source: RunSource) -> str:
    """What tells a run of ours from every other: its runinfo holds its inputs' digests and time."""
    return file_digest(with_suffix(find_table(source)[0], RUNINFO))


def benchmark_digest(info: Runinfo) -> str:
    """Of all that decides which variants a run assesses, apart from its calls."""
    options: Mapping[str, Any] = info["options"]
    regions = info["regions"]["confident"], info["regions"]["targets"]
    parts = [
        info["truth"]["digest"],
        sorted((row["Type"], row["Filter"], row["TRUTH.TOTAL"]) for row in info["totals"]),
        sorted((each["name"], each["length"]) for each in info["reference"]["contigs"]),
        [region and region["digest"] for region in regions],
        options["modes"][0],
        [bool(options[key]) for key in ("pass_only", "filtered_truth", "decompose", "whole_ref")],
        matching_revision(info),
        ploidy_of(info),
    ]
    return _digest(parts)[:16]


def layout_digest(strata: Iterable[str]) -> str:
    return _digest(sorted(set(strata)))[:16]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
