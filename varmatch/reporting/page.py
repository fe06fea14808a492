"""The report as one HTML page."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from strata.errors import Code, InputError
from strata.io.atomic import atomic_write
from varmatch.metrics.outcomes import TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.reporting import plots, strata, summary, templates
from varmatch.reporting.bins import field_panels, somatic_cards
from varmatch.reporting.causes import causes_section
from varmatch.reporting.errors import MOST_ERRORS, list_errors
from varmatch.reporting.examples import draw_examples
from varmatch.reporting.overlap import overlap
from varmatch.reporting.runs import ReportedRun, read_run
from varmatch.reporting.sequence import sequence_panel
from varmatch.results.files import PAGE, with_suffix
from varmatch.results.result import Result, RunSource, find_runs
from varmatch.version import __version__

Sources = RunSource | Sequence[RunSource] | Mapping[str, RunSource]

_MOST_IN_FULL = 8  # Further runs stand only in the tables, which keeps the page small and legible.


def report(
    runs: Sources, output: str | os.PathLike[str] | None = None, *, about: Mapping[str, str] = {}
) -> str:
    """The HTML report of one finished run or several, also written to `output` if that is given.

    A run is a result, the prefix of varmatch's or hap.py's files, or a summary.csv or extended.csv.
    Give a mapping to label the runs. `about` has a line for the heading by label, like a version.
    """
    loaded = _load(runs)
    page = _render(loaded, about)
    if output is not None:
        if any(os.path.realpath(output) == os.path.realpath(run.table) for run in loaded):
            cause = "the report would replace this input"
            raise Code.CONFLICT.error(cause, "Choose another name", output)
        Path(output).parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(output) as file:
            file.write(page)
    return page.decode()


def write_run_pages(prefix: Path, runs: Mapping[str, Path]) -> None:
    """A page for each run by label, and one at `prefix` that compares them if there are several."""
    loaded = [read_run(own, label) for label, own in runs.items()]
    for run in loaded:
        with_suffix(run.prefix, PAGE).write_bytes(_render([run]))
    if all(run.prefix != prefix for run in loaded):
        with_suffix(prefix, PAGE).write_bytes(_render(loaded))


def load_templates() -> None:
    """Compiling them takes longer than filling them in."""
    environment = templates.environment()
    for name in environment.list_templates(["html"]):
        if name.startswith(("base", "report/")):
            environment.get_template(name)


def _load(sources: Sources) -> list[ReportedRun]:
    if isinstance(sources, Result | str | os.PathLike):
        sources = [sources]
    given = sources.items() if isinstance(sources, Mapping) else [("", own) for own in sources]
    runs = []
    for label, source in given:
        for own_label, path in find_runs(source).items():
            with _damage_in(path):
                runs.append(read_run(path, f"{label} {own_label}".strip()))
    if not runs:
        raise Code.BAD_OPTION.error("there is no run to report", "Give at least one")
    return _told_apart(runs)


def _told_apart(runs: list[ReportedRun]) -> list[ReportedRun]:
    """Runs of one name get their folder's name, or else a number."""
    for attempt in count():
        uses = Counter(run.label for run in runs)
        if len(uses) == len(runs):
            break
        for number, run in enumerate(runs):
            if uses[run.label] > 1:
                folder = run.prefix.absolute().parent.name
                label = f"{run.label} ({number + 1})" if attempt else f"{folder}/{run.label}"
                runs[number] = replace(run, label=label)
    return runs


@contextmanager
def _damage_in(*paths: Path) -> Iterator[None]:
    """Files that were edited or cut short can be wrong in any way; all make one clear error."""
    from jinja2 import UndefinedError

    try:
        yield
    except InputError:
        raise
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
        UndefinedError,
    ) as error:
        cause = f"a run's files are not as they were written ({type(error).__name__}: {error})"
        raise Code.DAMAGED.error(
            cause, "Compare again", ", ".join(map(os.fspath, paths))
        ) from error


def _render(runs: Sequence[ReportedRun], about: Mapping[str, str] = {}) -> bytes:
    with _damage_in(*(run.prefix for run in runs)):
        page = templates.render("report/page.html", about=about, **_context(summary.ranked(runs)))
    return page.encode(errors="replace")


def _context(runs: list[ReportedRun]) -> dict[str, Any]:
    is_one, leaders = len(runs) == 1, runs[:_MOST_IN_FULL]
    views = [_view(run, number, len(leaders)) for number, run in enumerate(leaders)]
    return {
        "version": __version__,
        "types": TYPES,
        "runs": runs,
        "ranks": summary.ranks(runs),
        "views": views,
        "warnings": summary.warnings(runs),
        "differences": None if is_one else strata.differences(runs),
        "overlap": None if is_one else overlap(runs),
        "lengths": list(plots.length_figures(leaders)),
        "curve_figures": {name: _curve_figure(views, name) for name in TYPES},
    }


def _view(run: ReportedRun, number: int, among: int) -> dict[str, Any]:
    """All that is shown of one run."""
    return {
        "run": run,
        "number": number,
        "left_out": list(summary.left_out(run)),
        "strata": strata.stratify(run),
        "fields": list(field_panels(run)),
        "somatic": list(somatic_cards(run)),
        "sequence": sequence_panel(run),
        "kinds": {name: plots.error_kinds(run, name) for name in TYPES},
        "size_classes": list(plots.size_classes(run)),
        "positions": plots.position_figure(run),
        "curves": [own for own in plots.curves(run) if among == 1 or own.subset == WHOLE_RUN],
        "causes": run.diagnosis and causes_section(run.diagnosis, run.strata),
        "errors": list_errors(run, MOST_ERRORS // among),
        "examples": draw_examples(run),
        "modes": summary.modes(run),
    }


def _curve_figure(views: list[dict[str, Any]], variant_type: str) -> list[dict[str, Any]]:
    return [
        curve.figure() | {"run": number, "field": str(view["run"].score_field)}
        for number, view in enumerate(views)
        for curve in view["curves"]
        if curve.type == variant_type
    ]
