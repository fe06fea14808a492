"""What users say about a run, and the text and times that every database can keep."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

from strata.errors import Code

FIELDS = ("name", "sample", "pipeline", "version")
LONGEST_TEXT = 500
_MOST_LABELS = 100
_UNPRINTABLE = re.compile("[\0-\x1f\x7f\ud800-\udfff]")


@dataclass(frozen=True, kw_only=True)
class Description:
    """None leaves a field to the run's own files."""

    name: str | None = None
    sample: str | None = None
    pipeline: str | None = None
    version: str | None = None
    time: datetime | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in FIELDS:
            if (value := getattr(self, name)) is not None:
                check_text(value, f"the run's {name}")
        check_labels(self.labels)
        if self.time is not None:
            in_utc(self.time)


def check_text(text: object, what: str) -> None:
    if not isinstance(text, str) or _UNPRINTABLE.search(text):
        raise Code.MALFORMED.error(f"{what} is not printable text", "Give one line of UTF-8 text")
    if len(text) > LONGEST_TEXT:
        raise Code.TOO_LARGE.error(f"{what} has more than {LONGEST_TEXT} characters", "Shorten it")


def check_labels(labels: Mapping[str, str]) -> None:
    if len(labels) > _MOST_LABELS:
        raise Code.TOO_LARGE.error(f"there are more than {_MOST_LABELS} labels", "Give fewer")
    for key, value in labels.items():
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
