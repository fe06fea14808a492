"""runinfo.json: what was compared, how, and all results that are not tables."""

import json
import platform
import shlex
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from varmatch.inputs.callset import CallSet
from varmatch.inputs.regions import Region
from varmatch.outputs.staging import with_suffix
from varmatch.outputs.suffixes import RUNINFO
from varmatch.outputs.tables import producer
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
