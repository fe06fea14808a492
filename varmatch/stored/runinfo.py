"""Opens a finished run's runinfo.json."""

import json
import os
from typing import Any

from strata.errors import InputError
from varmatch.outputs.runinfo import SCHEMA_VERSION
from varmatch.outputs.staging import with_suffix
from varmatch.outputs.suffixes import RUNINFO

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
