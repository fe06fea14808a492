"""Finds the run that a user means by a Result, a prefix, or one of the run's files."""

import os
from pathlib import Path

from strata.errors import Code
from varmatch.results.files import EXTENDED_CSV, RUNINFO, SUMMARY_CSV, with_suffix
from varmatch.results.result import Result

RunSource = Result | str | os.PathLike[str]

_TABLES = (EXTENDED_CSV, SUMMARY_CSV)  # The fullest first.
_MARKS = (*_TABLES, RUNINFO)


def find_prefix(source: RunSource) -> Path:
    """A path that leads to no run is returned as it is."""
    if isinstance(source, Result):
        return source.path("")
    path = Path(source)
    if path.is_file() and not any(with_suffix(path, suffix).is_file() for suffix in _MARKS):
        for suffix in _MARKS:
            if path.name.endswith(suffix) and path.name != suffix:
                return Path(os.fspath(path).removesuffix(suffix))
    return path


def find_result(source: RunSource) -> Result:
    """A run of varmatch."""
    return source if isinstance(source, Result) else Result(find_prefix(source))


def find_table(source: RunSource) -> tuple[Path, Path]:
    """The prefix and fullest table of a run, also of hap.py. A lone table is its own prefix."""
    prefix = find_prefix(source)
    if table := _table(prefix):
        return prefix, table
    remedy = "Give the prefix that varmatch or hap.py was given with -o, or its extended.csv"
    raise Code.NOT_FOUND.error("there is no finished run here", remedy, prefix)


def find_runs(source: RunSource) -> dict[str, Path]:
    """Prefixes by label. The prefix of a comparison of several queries stands for all of them."""
    path = find_prefix(source)
    if path.name and not _table(path) and path.parent.is_dir():
        start, names = f"{path.name}.", sorted(os.listdir(path.parent))
        runs = [name.removesuffix(RUNINFO) for name in names if name.endswith(RUNINFO)]
        if own := {run[len(start) :]: path.with_name(run) for run in runs if run.startswith(start)}:
            return own
    return {"": path}


def _table(prefix: Path) -> Path | None:
    return next(filter(Path.is_file, (with_suffix(prefix, end) for end in (*_TABLES, ""))), None)
