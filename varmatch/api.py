"""`compare` and `stratify`, as Python programs and the command line call them."""

import logging
import os
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack, overload

from strata.errors import InputError
from varmatch.comparison.pipeline import run_comparison
from varmatch.comparison.recount import recount
from varmatch.options import (
    DEFAULT_MODE,
    CompareOptions,
    Counting,
    Matching,
    PathLike,
    Running,
    StratifyOptions,
    parse_modes,
)
from varmatch.reporting.gather import DetailsSink
from varmatch.reporting.page import load_templates, write_run_pages
from varmatch.results.result import Result
from varmatch.results.staging import Staging, with_suffix
from varmatch.results.text import as_file_name

_log = logging.getLogger("varmatch")


@overload
def compare(
    truth: PathLike, query: PathLike, reference: PathLike, **options: Unpack[CompareOptions]
) -> Result: ...
@overload
def compare(
    truth: PathLike,
    query: list[PathLike] | tuple[PathLike, ...] | Mapping[str, PathLike],
    reference: PathLike,
    **options: Unpack[CompareOptions],
) -> dict[str, Result]: ...
def compare(
    truth: PathLike,
    query: PathLike | Sequence[PathLike] | Mapping[str, PathLike],
    reference: PathLike,
    **options: Unpack[CompareOptions],
) -> Result | dict[str, Result]:
    """Compare a query with the truth; or several, listed or by label, for a result by label.

    The files go to the prefix `output`, or else to a temporary folder that lasts as long as the
    result. Bad input raises InputError and leaves no files.
    """
    _reject_unknown(options, CompareOptions.__annotations__)
    is_one = isinstance(query, str | os.PathLike)
    queries = {"": query} if isinstance(query, str | os.PathLike) else _labelled(query)
    if options.get("reference_strata"):
        options["strata"] = _reference_strata(reference, options) | dict(options.get("strata", {}))
    modes = parse_modes(options.get("mode", DEFAULT_MODE))
    matching = Matching(modes=modes, **_for(Matching, options))
    counting, running = Counting(**_for(Counting, options)), Running(**_for(Running, options))

    def write(prefixes: list[Path]) -> None:
        paths = dict(zip(prefixes, queries.values(), strict=True))
        settings = matching, counting, running
        run_comparison(truth, paths, reference, *settings, [DetailsSink], warm_up=load_templates)

    inputs = [truth, *queries.values(), reference, *counting.paths()]
    results = _produce(options.get("output"), list(queries), inputs, write)
    return results[""] if is_one else results


def stratify(run: Result | PathLike, **options: Unpack[StratifyOptions]) -> Result:
    """Count a finished run again within other regions, without matching again."""
    _reject_unknown(options, StratifyOptions.__annotations__)
    source = run if isinstance(run, Result) else Result(run)
    counting, running = Counting(**_for(Counting, options)), Running(**_for(Running, options))

    def write(prefixes: list[Path]) -> None:
        sink = partial(DetailsSink, source=source.prefix)
        recount(source, prefixes[0], counting, running, [sink])

    inputs = [source.path(".vcf.gz"), *counting.paths()]
    return _produce(options.get("output"), [""], inputs, write)[""]


def _produce(
    output: PathLike | None,
    labels: list[str],
    inputs: Iterable[PathLike],
    write: Callable[[list[Path]], None],
) -> dict[str, Result]:
    """Have `write` make a run for each label, and publish them together with their reports."""
    scratch = None
    if output is None:
        scratch = tempfile.TemporaryDirectory(prefix="varmatch-")
        output = Path(scratch.name, "run")
    suffixes = {label: label and f".{label}" for label in labels}
    with Staging(output, inputs) as staging:
        prefixes = {label: with_suffix(staging.prefix, end) for label, end in suffixes.items()}
        write(list(prefixes.values()))
        write_run_pages(staging.prefix, prefixes)
        staging.publish()  # Loaded inside the block, before another run can take the prefix.
        results = {key: Result(with_suffix(output, end), scratch) for key, end in suffixes.items()}
    for warning in dict.fromkeys(text for result in results.values() for text in result.warnings):
        _log.warning("%s", warning)
    return results


def _reject_unknown(options: Mapping[str, object], known: Iterable[str]) -> None:
    if unknown := sorted(set(options) - set(known)):
        raise TypeError(f"unexpected option {unknown[0]!r}; there are: {', '.join(known)}")


def _for(settings: type, options: Mapping[str, object]) -> dict[str, Any]:
    return {name: options[name] for name in settings.__annotations__ if name in options}


def _labelled(queries: Sequence[PathLike] | Mapping[str, PathLike]) -> dict[str, PathLike]:
    """A listed query is labelled by its file's name, and numbered if another has that name."""
    if not queries:
        raise InputError("there is no query", "Give at least one")
    if isinstance(queries, Mapping):
        for label in queries:
            if label != as_file_name(label):
                remedy = "Use letters, digits, and . _ + - between them"
                raise InputError(f"the label {label!r} cannot be part of a file name", remedy)
        return dict(queries)
    stems = [re.sub(r"(\.(vcf|bcf|b?gz))+$", "", os.path.basename(path)) for path in queries]
    labels = list(map(as_file_name, stems))
    while repeated := {label for label, count in Counter(labels).items() if count > 1}:
        labels = [f"{own}-{n}" if own in repeated else own for n, own in enumerate(labels, 1)]
    return dict(zip(labels, queries, strict=True))


def _reference_strata(reference: PathLike, options: CompareOptions) -> dict[str, object]:
    from strata.cache import cached_strata
    from strata.io.manifest import read_manifest

    return dict(read_manifest(cached_strata(reference, threads=options.get("threads"))))
