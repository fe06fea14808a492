"""runinfo.json: what was compared, how, and all results that are not tables."""

import json
import os
import platform
import shlex
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from strata.errors import InputError
from varmatch.metrics.regions import Region
from varmatch.results.files import RUNINFO
from varmatch.results.staging import with_suffix
from varmatch.results.tables import producer
from varmatch.vcf.reader import CallSet
from varmatch.version import __version__

SCHEMA_VERSION = (1, 1)
"""Of all a run's files. The minor number rises when something is added, the major otherwise."""
MATCHING_REVISION = 2
"""Rises when the same files and options can get other verdicts. See gating/revisions.py."""


def describe_calls(calls: CallSet, digest: str) -> dict[str, Any]:
    return {
        "path": calls.name,
        "sha256": calls.sha256,
        "digest": digest,
        "sample": calls.sample,
    }


def describe_region(region: Region) -> dict[str, Any]:
    return {
        "name": region.name,
        "path": region.source,
        "sha256": region.sha256,
        "digest": region.intervals.digest(),
        "size": region.intervals.size,
    }


def write_runinfo(prefix: Path, command: Sequence[str], facts: dict[str, Any]) -> None:
    """It never records the environment, which may hold secrets."""
    head = {
        "schema_version": SCHEMA_VERSION,
        **producer(),
        "timestamp": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "runInfo": [{"key": "commandline", "value": shlex.join(command)}],
        "versions": {
            "varmatch": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
        },
    }
    members = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in (head | facts).items())
    with_suffix(prefix, RUNINFO).write_text("{\n" + ",\n".join(members) + "\n}\n")


_REMEDY = "Give the prefix that `varmatch compare` was given with -o"


def read_runinfo(prefix: str | os.PathLike[str]) -> dict[str, Any]:
    path = with_suffix(prefix, RUNINFO)
    try:
        facts: dict[str, Any] = json.loads(path.read_bytes())
        major = int(facts["schema_version"][0])
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError("there is no finished run here", _REMEDY, prefix) from error
    except (ValueError, LookupError, TypeError) as error:
        raise InputError("varmatch did not write this file", _REMEDY, path) from error
    if major != SCHEMA_VERSION[0]:
        cause = f"the run has format {major}, and this release reads {SCHEMA_VERSION[0]}"
        raise InputError(cause, "Upgrade varmatch", path)
    return facts


def matching_revision(facts: dict[str, Any]) -> int:
    """Of the rules that gave a run its verdicts. Runs of the first do not record it."""
    return int(facts.get("matching_revision", 1))
