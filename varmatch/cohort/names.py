"""The names of the files in a cohort's folder, and the rules that keep them apart."""

import os
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path

from varmatch.results.files import EVERY_FILE
from varmatch.results.text import as_file_name

COHORT = "cohort"
TABLE, STRATA_TABLE, REPORT, RECEIPT = ".csv", ".strata.csv.gz", ".html", ".batch.json"
COHORT_SUFFIXES = (TABLE, STRATA_TABLE, REPORT)
ROW_SUFFIXES = (*EVERY_FILE, RECEIPT)
_SUFFIX_WORDS = {suffix.split(".")[1] for suffix in ROW_SUFFIXES + COHORT_SUFFIXES}
_LONGEST_BYTES = 200


def folded(name: str) -> str:
    """The same for any two names that macOS or Windows takes for one."""
    return unicodedata.normalize("NFC", name).casefold()


def name_fault(name: str, taken: Collection[str]) -> str | None:
    """Why a row cannot have this name beside the rows whose folded names are `taken`."""
    if len(name.encode()) > _LONGEST_BYTES or name != as_file_name(name):
        safe = as_file_name(name[: _LONGEST_BYTES // 4])
        return f"the name {name!r} cannot start a file name; {safe!r} could"
    if folded(name) == COHORT:
        return f"the name {name!r} is kept for the combined files"
    for owner, rest in _splits(folded(name)):
        if (owner == COHORT or owner in taken) and rest.split(".")[1] in _SUFFIX_WORDS:
            return f"the files of {name!r} could be taken for those of {owner!r}"
    return None


def is_output(path: str | os.PathLike[str], folder: Path, taken: Collection[str]) -> bool:
    """Whether a batch in the resolved `folder` writes over this file, or over what it links to."""
    given = Path(path)
    for place in (given.parent.resolve() / given.name, given.resolve()):
        if place.parent == folder:
            for owner, rest in _splits(folded(place.name)):
                own = COHORT_SUFFIXES if owner == COHORT else ROW_SUFFIXES * (owner in taken)
                if rest in map(folded, own):
                    return True
    return False


def _splits(name: str) -> Iterator[tuple[str, str]]:
    return ((name[:at], name[at:]) for at, letter in enumerate(name) if letter == ".")
