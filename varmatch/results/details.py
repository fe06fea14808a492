"""PREFIX.details.json.gz: what the report shows of a run beyond its tables.

Counts follow the PASS rows. docs/reports.md lists the members.
"""

import gzip
import json
import zlib
from pathlib import Path
from typing import Any

from strata.errors import Code
from varmatch.results.files import DETAILS, with_suffix
from varmatch.results.tables import write_text

VERSION = 1
LONGEST_INDEL = 20
"""Longer indels are counted with those of this length."""
SNP_CHANGE = -128
"""Stands for a SNP among the changes in length of the missed variants."""

_MOST_BYTES = 1 << 27  # Room for twenty million missed variants.


def write_details(prefix: Path, members: dict[str, Any]) -> None:
    write_text(prefix, DETAILS, json.dumps({"version": VERSION} | members, separators=(",", ":")))


def read_details(prefix: Path) -> dict[str, Any] | None:
    """None if the run has no such file, or one of another version, or one too large to hold."""
    path = with_suffix(prefix, DETAILS)
    try:
        with gzip.open(path) as file:
            text = file.read(_MOST_BYTES)
        if len(text) == _MOST_BYTES:
            return None
        details: dict[str, Any] = json.loads(text)
        return details if details["version"] == VERSION else None
    except FileNotFoundError:
        return None
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, LookupError, TypeError) as error:
        raise Code.DAMAGED.error(
            "the file is damaged", "Delete it, or compare again", path
        ) from error
