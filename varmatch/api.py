"""`compare` and `stratify`, as Python programs and the command line call them."""

import logging
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, overload

from varmatch.comparison.pipeline import Query, run_comparison
from varmatch.comparison.recount import recount
from varmatch.options import (
    COMPARE_OPTIONS,
    DEFAULT_MODE,
    STRATIFY_OPTIONS,
    Counting,
    Matching,
    PathLike,
    Running,
    parse_modes,
    select,
)
from varmatch.reporting.details import Details
from varmatch.reporting.page import load_templates, write_run_pages
from varmatch.results.files import VCF, with_suffix
from varmatch.results.result import Result, find_result
from varmatch.results.staging import Staging
from varmatch.results.text import label_files

_log = logging.getLogger("varmatch")


@overload
def compare(truth: PathLike, query: PathLike, reference: PathLike, **options: Any) -> Result: ...
@overload
def compare(
    truth: PathLike,
    query: list[PathLike] | tuple[PathLike, ...] | Mapping[str, PathLike],
    reference: PathLike,
    **options: Any,
) -> dict[str, Result]: ...
def compare(
    truth: PathLike,
    query: PathLike | Sequence[PathLike] | Mapping[str, PathLike],
    reference: PathLike,
    **options: Any,
) -> Result | dict[str, Result]:
    """Compare a query with the truth; or several, listed or by label, for a result by label.

    The files go to the prefix `output`, or else to a temporary folder that lasts as long as the
    result. Bad input raises InputError and leaves no files.
    """
    _reject_unknown(options, COMPARE_OPTIONS)
    is_one = isinstance(query, str | os.PathLike)
    paths = {"": query} if isinstance(query, str | os.PathLike) else label_files(query)
    if options.get("reference_strata"):
        built = _reference_strata(reference, options.get("threads"))
        options["strata"] = built | dict(options.get("strata", {}))
    options["modes"] = parse_modes(options.get("mode", DEFAULT_MODE), bool(options.get("somatic")))
    matching = select(Matching, options)
    counting, running = select(Counting, options), select(Running, options)
    output, scratch = _output(options.get("output"))
    with Staging(output, [truth, *paths.values(), reference, *counting.paths()]) as staging:
        prefixes = {label: _prefix(staging.prefix, label) for label in paths}
        queries = [Query(paths[label], prefixes[label]) for label in paths]
        run = truth, queries, reference, matching, counting, running
        details = dict(zip(paths, run_comparison(*run, load_templates, Details), strict=True))
        results = _publish(staging, details, scratch)
    _log_warnings(results.values())
    return results[""] if is_one else results


def stratify(run: Result | PathLike, **options: Any) -> Result:
    """Count a finished run again within other regions, without matching again."""
    _reject_unknown(options, STRATIFY_OPTIONS)
    source = find_result(run)
    counting, running = select(Counting, options), select(Running, options)
    output, scratch = _output(options.get("output"))
    with Staging(output, [source.path(VCF), *counting.paths()]) as staging:
        details = Details(source.prefix)
        recount(source, staging.prefix, counting, running, details)
        result = _publish(staging, {"": details}, scratch)[""]
    _log_warnings([result])
    return result


def _list_options(function: Any, defaults: Mapping[str, object]) -> None:
    """Let `help` and notebooks show each keyword with its default, in place of **options."""
    usual = signature(function)
    *leading, _ = usual.parameters.values()
    options = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=own) for name, own in defaults.items()
    ]
    function.__signature__ = usual.replace(parameters=leading + options)


_list_options(compare, COMPARE_OPTIONS)
_list_options(stratify, STRATIFY_OPTIONS)


def _output(given: PathLike | None) -> tuple[PathLike, object]:
    """The prefix, and the temporary folder that holds it if none was given."""
    if given is not None:
        return given, None
    scratch = tempfile.TemporaryDirectory(prefix="varmatch-")
    return Path(scratch.name, "run"), scratch


def _prefix(output: Path, label: str) -> Path:
    return with_suffix(output, label and f".{label}")


def _publish(
    staging: Staging, details: Mapping[str, Details], scratch: object
) -> dict[str, Result]:
    """Add the reports to the labelled runs, and load these before another can take the prefix."""
    prefixes = {label: _prefix(staging.prefix, label) for label in details}
    for label, prefix in prefixes.items():
        details[label].write(prefix)
    write_run_pages(staging.prefix, prefixes)
    staging.publish()
    return {label: Result(_prefix(staging.target, label), scratch) for label in details}


def _log_warnings(results: Iterable[Result]) -> None:
    for warning in dict.fromkeys(text for result in results for text in result.warnings):
        _log.warning("%s", warning)


def _reject_unknown(options: Mapping[str, object], known: Iterable[str]) -> None:
    if unknown := sorted(set(options) - set(known)):
        raise TypeError(f"unexpected option {unknown[0]!r}; there are: {', '.join(known)}")


def _reference_strata(reference: PathLike, threads: int | None) -> dict[str, object]:
    from strata.builders.build import cached_strata
    from strata.io.manifest import read_manifest

    return dict(read_manifest(cached_strata(reference, threads=threads)))
