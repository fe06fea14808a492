"""The parts of runinfo.json that readers of the store rely on."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from strata.errors import InputError
from varmatch.history.intake.tables import Key, Row
from varmatch.history.schema import COUNTS
from varmatch.results.files import RUNINFO
from varmatch.results.runinfo import read_runinfo
from varmatch.results.staging import with_suffix

_REMEDY = "Give the files of one run, as they were written"
_Count = Annotated[int, Field(ge=0, lt=2**40)]


class _Calls(BaseModel):
    path: str
    digest: str
    sample: str | None
    records: _Count
    compared: _Count
    skipped: dict[str, _Count]


class _Contig(BaseModel):
    name: str
    length: Annotated[int, Field(ge=0, lt=2**31)]
    crc32: str | None = None


class _Reference(BaseModel):
    path: str
    contigs: list[_Contig]


class _Region(BaseModel):
    name: str
    path: str
    digest: str
    size: _Count


class _Regions(BaseModel):
    confident: _Region | None
    targets: _Region | None
    strata: list[_Region]


class _Options(BaseModel):
    modes: Annotated[list[Annotated[str, Field(pattern="^[UE][GV][TBQ]$")]], Field(min_length=1)]
    ci_alpha: Annotated[float, Field(ge=0, lt=1)]


class _Clusters(BaseModel):
    count: _Count
    unproven: _Count


class _Runinfo(BaseModel):
    name: Literal["varmatch.comparison"]
    version: str
    timestamp: datetime
    matching_revision: _Count = 1
    clusters: _Clusters
    options: _Options
    score_field: str
    truth: _Calls
    query: _Calls
    reference: _Reference
    regions: _Regions
    totals: list[dict[str, str | _Count]]
    warnings: list[str]


def read_any_runinfo(prefix: Path) -> dict[str, Any]:
    """Ours or hap.py's, unchecked; empty if there is none."""
    path = with_suffix(prefix, RUNINFO)
    try:
        facts = json.loads(path.read_bytes())
    except FileNotFoundError:
        return {}
    except (ValueError, RecursionError) as error:
        raise InputError("this is not whole JSON", _REMEDY, path) from error
    if not isinstance(facts, dict):
        raise InputError("this does not describe a run", _REMEDY, path)
    return facts


def read_own_runinfo(prefix: Path, totals: dict[Key, Row]) -> Any:
    path = with_suffix(prefix, RUNINFO)
    try:
        facts = read_runinfo(prefix)
        _Runinfo.model_validate_json(path.read_bytes(), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))} is malformed: {first['msg']}"
        raise InputError(cause, _REMEDY, path) from error
    except OverflowError as error:
        raise InputError("schema_version is malformed", _REMEDY, path) from error
    whole = [
        {"Type": kind, "Filter": filter_name} | {COUNTS[name]: row[name] for name in COUNTS}
        for (kind, subtype, filter_name, stratum), row in totals.items()
        if subtype == stratum == "*"
    ]
    if any(row not in facts["totals"] for row in whole):
        raise InputError("its totals are not those of the extended.csv", _REMEDY, path)
    return facts
