"""A finished run: its public face, and finding the one that a user means."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from strata.errors import Code
from varmatch.results.causes import Diagnosis, read_diagnosis
from varmatch.results.errors import as_bedtool, error_frame
from varmatch.results.files import (
    EXTENDED_CSV,
    ROC_CSV,
    RUNINFO,
    SEQUENCE_CSV,
    SUMMARY_CSV,
    SV_CSV,
    SV_RECORDS,
    VCF,
    with_suffix,
)
from varmatch.results.records import AnnotatedRecord, read_records
from varmatch.results.runinfo import Runinfo, read_runinfo
from varmatch.results.tables import SUMMARY, read_columns

if TYPE_CHECKING:
    import pandas as pd

GIVE_A_RUN = "Give the prefix that varmatch or hap.py was given with -o, or its extended.csv"
_TABLES = (EXTENDED_CSV, SUMMARY_CSV)  # The fullest first.
_MARKS = (*_TABLES, RUNINFO)
# pandas cannot tell these from a table without rows.
_RECORD_TYPES = {"pos": "int64", "group": "int64", "score": "float64", "weight": "float64"}
_RECORD_TYPES |= {"passes": "bool", "proven": "bool"}


class Result:
    """A finished run. Each table is read from the run's files when it is first used."""

    def __init__(self, prefix: str | os.PathLike[str], _owner: object = None) -> None:
        self.prefix = Path(prefix).absolute()
        """Where the files are."""
        self.runinfo: Runinfo = read_runinfo(prefix)
        """Inputs, options, skipped records, clusters, phasing and curve summaries."""
        self._identity = self._identify()
        self._owner = _owner  # A temporary folder, which lasts as long as its results.

    def __repr__(self) -> str:
        return f"<varmatch.Result at {self.prefix}>"

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers."""
        return list(self.runinfo["warnings"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """SNP and INDEL, ALL and PASS: summary.csv's columns, QUERY.TP and the intervals."""
        table = self.stratified
        bounds = [name for name in table.columns if name.endswith((".Lower", ".Upper"))]
        rows = table[(table["Subtype"] == "*") & (table["Subset"] == "*")]
        return rows[[*SUMMARY, "QUERY.TP", *bounds]].reset_index(drop=True)

    @cached_property
    def stratified(self) -> pd.DataFrame:
        """A row for each Type, Subtype, Subset and Filter, as in extended.csv."""
        return self._frame(EXTENDED_CSV)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """A row for each threshold QQ of each curve, in rising order, with WEIGHTED.TP."""
        table = self._frame(ROC_CSV)
        points = table[table["QQ"] != "*"].astype({"QQ": float})
        keys = ["Type", "Subtype", "Subset", "Filter", "QQ"]
        weighted = self._frame(".roc.weighted.csv.gz").astype({"QQ": float}).assign(Subtype="*")
        weighted = weighted[[*keys, "WEIGHTED.TP"]].astype(points.dtypes[keys].to_dict())
        return points.merge(weighted, how="left", on=keys).sort_values(keys, ignore_index=True)

    @cached_property
    def records(self) -> pd.DataFrame:
        """A row for each record of each side, with its verdict."""
        import pandas as pd

        table = pd.DataFrame(read_records(self.path(VCF)), columns=AnnotatedRecord._fields)
        return table.drop(columns=["outbid_below", "shifts"]).astype(_RECORD_TYPES)

    @cached_property
    def errors(self) -> pd.DataFrame:
        """A row for each record that is an FN or an FP in the PASS rows or in the ALL rows."""
        return error_frame(self.path(VCF))

    def errors_bedtool(self, errors: pd.DataFrame | None = None) -> Any:
        """The errors, or some rows of them, as a pybedtools BedTool."""
        return as_bedtool(self.errors if errors is None else errors)

    @property
    def diagnosis(self) -> Diagnosis | None:
        """The causes of the errors; None until `diagnose` has been given this run."""
        return read_diagnosis(self.path(""), self._owner)

    @cached_property
    def modes(self) -> pd.DataFrame | None:
        """What each mode matched; None unless the run had several."""
        return self._frame(".modes.csv") if self.path(".modes.csv").exists() else None

    @cached_property
    def baselines(self) -> pd.DataFrame | None:
        """What identical and normalized records alone match; None unless the run was asked."""
        return self._frame(".baselines.csv") if "baselines" in self.runinfo else None

    @cached_property
    def sequence(self) -> pd.DataFrame | None:
        """The edits of each Subset and Filter; None unless the run has the sequence score."""
        return self._frame(SEQUENCE_CSV) if "sequence" in self.runinfo else None

    @cached_property
    def svs(self) -> pd.DataFrame | None:
        """Structural variants by Type, Size, Subset and Filter; likewise."""
        return self._frame(SV_CSV) if "sequence" in self.runinfo else None

    @cached_property
    def sv_records(self) -> pd.DataFrame | None:
        """A row for each structural variant of each side, with its match; likewise."""
        return self._frame(SV_RECORDS) if "sequence" in self.runinfo else None

    def path(self, suffix: str) -> Path:
        """One of the run's files, such as ".vcf.gz". It is an error if another run replaced it."""
        if self._identify() != self._identity:
            raise Code.CONFLICT.error(
                "another run has replaced this one", "Load it again", self.prefix
            )
        return with_suffix(self.prefix, suffix)

    def _identify(self) -> tuple[int, int]:
        status = with_suffix(self.prefix, RUNINFO).stat()
        return status.st_ino, status.st_mtime_ns

    def _frame(self, suffix: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(read_columns(self.path(suffix)))


RunSource = Result | str | os.PathLike[str]
"""A Result, a prefix, or one of a run's files."""


def load(prefix: str | os.PathLike[str]) -> Result:
    """Read back the run that was written at a prefix."""
    return Result(prefix)


def find_result(source: RunSource) -> Result:
    """A run of varmatch."""
    if isinstance(source, Result):
        return source
    label, prefix = next(iter(find_runs(source).items()))
    if label:
        cause = "each query of this comparison has a run of its own"
        raise Code.NOT_FOUND.error(cause, f"Give one of them, such as {prefix}", source)
    return Result(prefix)


def find_table(source: RunSource) -> tuple[Path, Path]:
    """The prefix and fullest table of a run, also of hap.py. A lone table is its own prefix."""
    prefix = _find_prefix(source)
    if table := _table(prefix):
        return prefix, table
    raise Code.NOT_FOUND.error("there is no finished run here", GIVE_A_RUN, prefix)


def find_runs(source: RunSource) -> dict[str, Path]:
    """Prefixes by label. The prefix of a comparison of several queries stands for all of them."""
    path = _find_prefix(source)
    if path.name and not _table(path) and path.parent.is_dir():
        start, names = f"{path.name}.", sorted(os.listdir(path.parent))
        runs = [name.removesuffix(RUNINFO) for name in names if name.endswith(RUNINFO)]
        if own := {run[len(start) :]: path.with_name(run) for run in runs if run.startswith(start)}:
            return own
    return {"": path}


def _find_prefix(source: RunSource) -> Path:
    """A path that leads to no run is returned as it is."""
    if isinstance(source, Result):
        return source.path("")
    path = Path(source)
    if path.is_file() and not any(with_suffix(path, suffix).is_file() for suffix in _MARKS):
        for suffix in _MARKS:
            if path.name.endswith(suffix) and path.name != suffix:
                return Path(os.fspath(path).removesuffix(suffix))
    return path


def _table(prefix: Path) -> Path | None:
    return next(filter(Path.is_file, (with_suffix(prefix, end) for end in (*_TABLES, ""))), None)
