"""runinfo.json: what was compared, how, and all results that are not tables.

`Runinfo` is the file's JSON with a type, so a run keeps the keys that another release gave it, in
their order. Reading checks it against these classes. docs/formats.md says what each key means.
"""

import json
import platform
import re
import shlex
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, NamedTuple, NotRequired, TypedDict, cast

import numpy as np
from isal.isal_zlib import crc32

from strata.errors import Code
from varmatch.arrays import Array
from varmatch.metrics.bins import BinningInfo
from varmatch.metrics.detection import DetectionInfo
from varmatch.metrics.regions import Region
from varmatch.metrics.sizes import Sizes, sizes_of
from varmatch.options import MAX_PLOIDY, Binning, PathLike
from varmatch.results.files import RUNINFO, UNCHANGED_FILES, with_suffix
from varmatch.results.json_types import find_fault
from varmatch.results.tables import ALL_COUNTS, COUNT_LIMIT, PRODUCER, producer
from varmatch.version import __version__

SCHEMA_VERSION = (1, 1)
"""Of all a run's files. The minor number rises when something is added, the major otherwise."""
MATCHING_REVISION = 2
"""Rises when the same files and options can get other verdicts. See gating/revisions.py."""

_REMEDY = "Give the prefix that `varmatch compare` was given with -o"


def _is_time(text: str) -> bool:
    try:
        return bool(re.match(r"\d{4}-\d\d-\d\d.\d\d:\d\d", text) and datetime.fromisoformat(text))
    except ValueError:
        return False


def _is_total(row: dict[str, Any]) -> bool:
    labels = all(isinstance(row.get(title), str) for title in ("Type", "Filter"))
    return labels and not any(find_fault(row.get(title), _Count) for title in ALL_COUNTS)


_Count = Annotated[int, lambda count: 0 <= count < COUNT_LIMIT, "a count"]
_Length = Annotated[int, lambda length: 0 <= length < 2**31, "a contig's length"]
_Mode = Annotated[str, re.compile("[UE][GV][TBQ]").fullmatch, "a mode, such as UGT"]
_Alpha = Annotated[Any, lambda a: isinstance(a, int | float) and 0 <= a < 1, "from 0 to below 1"]


class OptionsInfo(TypedDict):
    """Those that are read back. `Any` is as a Python caller gave it, such as 1 for True."""

    modes: Annotated[list[_Mode], len, "one mode or more"]
    ci_alpha: _Alpha
    local_distance: int
    budget: Any
    pass_only: Any
    filtered_truth: Any
    decompose: Any
    whole_ref: Any
    ploidy: NotRequired[Annotated[int, range(1, MAX_PLOIDY + 1).__contains__, "a ploidy"]]


class CallSetInfo(TypedDict):
    path: str
    sha256: str | None
    digest: str
    digest_of: NotRequired[str]
    sample: str | None
    records: _Count
    compared: _Count
    skipped: dict[str, _Count]
    rewriting: NotRequired[dict[str, int]]


class ContigInfo(TypedDict):
    """A contig without records was never read, so it has only a name and a length.

    One that was read only around targets has `windows` and their checksum in place of `crc32`.
    """

    name: str
    length: _Length
    span: NotRequired[_Length]
    crc32: NotRequired[str]
    windows: NotRequired[list[Annotated[list[_Length], lambda own: len(own) == 2, "a pair"]]]
    windows_crc32: NotRequired[str]


class ReferenceInfo(TypedDict):
    path: str
    contigs: list[ContigInfo]


class RegionInfo(TypedDict):
    name: str
    path: str
    sha256: str | None
    digest: str
    size: _Count


class RegionsInfo(TypedDict):
    confident: RegionInfo | None
    targets: RegionInfo | None
    strata: list[RegionInfo]


class CurveInfo(TypedDict):
    type: str
    subset: str
    filter: str
    area: float
    best_threshold: float
    best_f1: float
    best_recall: float
    best_precision: float


class ClustersInfo(TypedDict):
    count: _Count
    sizes: dict[str, _Count]
    unproven: _Count
    unproven_records: _Count


class Binned(TypedDict, total=False):
    """Only in a run with bins, and with bins of the allele fraction."""

    bins: list[BinningInfo]
    detection: DetectionInfo


EditTotals = TypedDict(
    "EditTotals",
    {
        "Filter": str,
        "TRUTH.EDITS": _Count,
        "QUERY.EDITS": _Count,
        "ERROR.EDITS": _Count,
        "METRIC.Recall": float | None,
        "METRIC.Precision": float | None,
        "METRIC.F1_Score": float | None,
        "METRIC.QV": float | None,
    },
)
SvTotals = TypedDict(
    "SvTotals",
    {
        "Type": str,
        "Filter": str,
        "TRUTH.TOTAL": _Count,
        "TRUTH.TP": _Count,
        "TRUTH.FN": _Count,
        "QUERY.TP": _Count,
        "QUERY.FP": _Count,
        "QUERY.UNK": _Count,
        "TRUTH.TP.exact": _Count,
        "TRUTH.TP.near": _Count,
        "TRUTH.TP.position": _Count,
        "METRIC.Recall": float | None,
        "METRIC.Precision": float | None,
        "METRIC.F1_Score": float | None,
        "METRIC.GT_Concordance": float | None,
    },
)


class SequenceInfo(TypedDict):
    """The rows are those of the whole run, with every column of their tables."""

    haplotypes: _Count
    by_genotype: Any
    sv_size: _Count
    sv_credit: float
    unproven_windows: _Count
    edits: list[EditTotals]
    svs: list[SvTotals]


class DosagesInfo(TypedDict):
    counts: Annotated[list[list[_Count]], lambda rows: {*map(len, rows)} == {len(rows)}, "square"]
    """Of ALTs, by true dosage and then by called dosage."""
    unresolved: _Count


class Findings(Binned):
    """What a comparison or a recount says of itself. Keys are written in the order given."""

    matching_revision: NotRequired[_Count]
    options: OptionsInfo
    score_field: str
    truth: CallSetInfo
    query: CallSetInfo
    reference: ReferenceInfo
    regions: RegionsInfo
    totals: list[Annotated[dict[str, Any], _is_total, "a Type, a Filter and their counts"]]
    curves: list[CurveInfo]
    phasing: dict[str, _Count]
    dosages: NotRequired[DosagesInfo]
    """Only where more than two haplotypes were matched."""
    clusters: ClustersInfo
    baselines: NotRequired[list[dict[str, Any]]]
    sequence: NotRequired[SequenceInfo]
    unmatched_svs: NotRequired[_Count]
    input_warnings: list[str]
    warnings: list[str]
    threads: NotRequired[float]
    seconds: NotRequired[dict[str, float]]
    recounted_from: NotRequired[str]


class Runinfo(Findings):
    schema_version: list[int]
    name: Annotated[str, lambda name: name == PRODUCER, PRODUCER]
    version: str
    timestamp: Annotated[str, _is_time, "a time in ISO 8601"]
    runInfo: list[dict[str, str]]
    versions: dict[str, str]


def has_bases(contig: ContigInfo, bases: Array) -> bool:
    """Whether these are a contig's bases, as far as the run read them."""
    checksum = 0
    for start, end in contig.get("windows", [[0, len(bases)]]):
        checksum = crc32(bases[start:end].data, checksum)
    recorded = contig.get("crc32", contig.get("windows_crc32"))
    return len(bases) == contig["length"] and recorded in (None, f"{checksum:08x}")


def matching_revision(info: Findings) -> int:
    """Of the rules that gave a run its verdicts. Runs of the first do not record it."""
    return info.get("matching_revision", 1)


def ploidy_of(info: Findings) -> int:
    """Runs of version 1.0 are diploid, and do not record it."""
    return info["options"].get("ploidy", 2)


def describe_region(region: Region, sizes: Sizes | None = None) -> RegionInfo:
    sizes = sizes or sizes_of(region)
    return {
        "name": region.name,
        "path": region.source,
        "sha256": region.sha256,
        "digest": sizes.digest,
        "size": sizes.size,
    }


def describe_bins(binning: Binning) -> list[RegionInfo]:
    """Bins are strata to every reader, but have no file and no bases of their own."""
    source = f"the field {binning.field}"
    return [
        RegionInfo(name=name, path=source, sha256=None, digest=name, size=0)
        for name in binning.names
    ]


def write_runinfo(prefix: Path, command: Sequence[str], findings: Findings) -> None:
    """It never records the environment, which may hold secrets."""
    info = {
        "schema_version": SCHEMA_VERSION,
        **producer(),
        "timestamp": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "runInfo": [{"key": "commandline", "value": shlex.join(command)}],
        "versions": {
            "varmatch": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
        },
        **findings,
    }
    members = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in info.items())
    with_suffix(prefix, RUNINFO).write_text("{\n" + ",\n".join(members) + "\n}\n")


def read_runinfo(prefix: PathLike) -> Runinfo:
    path = with_suffix(prefix, RUNINFO)
    try:
        return _checked(_load(path), path)
    except (FileNotFoundError, NotADirectoryError) as error:
        raise Code.NOT_FOUND.error("there is no finished run here", _REMEDY, prefix) from error


class Origin(NamedTuple):
    """What is known of the making of a table in hap.py's layout."""

    runinfo: Runinfo | None = None
    """None unless varmatch made it."""
    command: str = ""
    time: datetime | None = None


def read_origin(prefix: PathLike) -> Origin:
    """hap.py writes a runinfo.json too, without a schema version. A lone table has none."""
    path = with_suffix(prefix, RUNINFO)
    found = _load(path) if path.is_file() else {}
    command, finished = "", None
    with suppress(LookupError, TypeError):
        command = str({each["key"]: each["value"] for each in found["runInfo"]}["commandline"])
    if "schema_version" in found:
        return Origin(_checked(found, path), command, datetime.fromisoformat(found["timestamp"]))
    with suppress(LookupError, TypeError, ValueError):
        finished = datetime.strptime(found["timestamp"], "%a %b %d %H:%M:%S %Y")
    return Origin(None, command, finished)


def _load(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        cause = "this is not whole JSON, so varmatch did not write it"
        raise Code.DAMAGED.error(cause, _REMEDY, path) from error
    if not isinstance(found, dict):
        raise Code.WRONG_FORMAT.error("this does not describe a run", _REMEDY, path)
    return found


def _checked(found: dict[str, Any], path: Path) -> Runinfo:
    version = found.get("schema_version")
    if not version or find_fault(version, list[int]):
        raise Code.WRONG_FORMAT.error("varmatch did not write this file", _REMEDY, path)
    if version[0] != SCHEMA_VERSION[0]:
        cause = f"the run has format {version[0]}, and this release reads {SCHEMA_VERSION[0]}"
        raise Code.UNSUPPORTED.error(cause, "Upgrade varmatch", path)
    if fault := find_fault(found, Runinfo):
        raise Code.DAMAGED.error(fault, UNCHANGED_FILES, path)
    return cast(Runinfo, found)
