"""Tables on stdout, and progress on stderr."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from varmatch.text import text_table

if TYPE_CHECKING:
    from varmatch.results.runinfo import Runinfo

_BEHIND_RATES = ("TRUTH.TP", "TRUTH.FN", "QUERY.TP", "QUERY.FP")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Names from users' files must not reach the terminal as its control codes."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """The first `labels` columns are text; the rest are numbers."""
    cells = (
        [f"{cell:,}" if type(cell) is int else printable(str(cell)) for cell in row] for row in rows
    )
    rule = "─" if (sys.stdout.encoding or "utf").lower().startswith("utf") else "-"
    click.echo("\n".join(text_table([titles, *cells], labels, rule)))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int | None], None] | None]:
    """A callback that draws progress, or None unless stderr is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )


def print_summary(info: "Runinfo") -> None:
    """A run's totals, from its runinfo."""
    titles = ("Type", "Filter", "TRUTH.TOTAL", *_BEHIND_RATES, "FP.gt", "FP.al", "QUERY.UNK")
    rows = ([*(row[title] for title in titles), *_rates(row)] for row in info["totals"])
    print_table((*titles, "Recall", "Precision", "F1"), rows, 2)
    click.echo()
    if "sequence" in info:
        _print_svs(info["sequence"]["svs"])
    for line in _remarks(info):
        click.echo(line)


def _print_svs(totals: Sequence[Mapping[str, Any]]) -> None:
    ways = {f"TRUTH.TP.{way}": way for way in ("exact", "near", "position")}
    titles = ("Type", "Filter", "TRUTH.TOTAL", "TRUTH.TP", *ways, *_BEHIND_RATES[1:], "QUERY.UNK")
    met = (row for row in totals if row["Type"] == "*" or any(row[own] for own in titles[2:]))
    rows = ([*(row[title] for title in titles), *_rates(row)] for row in met)
    shown = ["SV", *(ways.get(title, title) for title in titles[1:])]
    print_table((*shown, "Recall", "Precision", "F1"), rows, 2)
    click.echo()


def _sequence_remarks(info: "Runinfo") -> Iterator[str]:
    for row in info["sequence"]["edits"] if "sequence" in info else ():
        found, right, quality = row["METRIC.Recall"], row["METRIC.Precision"], row["METRIC.QV"]
        rates = [f"recall {found:.6f}"] if found is not None else []
        rates += [f"precision {right:.6f}"] if right is not None else []
        rates += [f"QV {quality:.1f}"] if quality is not None else []
        errors = f"{row['ERROR.EDITS']:,} error edits in {row['TRUTH.EDITS']:,}"
        yield f"Sequence, {row['Filter']}: {', '.join([errors, *rates])}"
    if count := info.get("unmatched_svs"):
        yield f"Errors of 50 bases or more: {count:,}. --sequence gives credit for near matches."


def _rates(row: Mapping[str, Any]) -> list[str]:
    from varmatch.metrics.rates import rates_of

    rates = rates_of(*(row[title] for title in _BEHIND_RATES))
    return ["-" if rate is None else f"{rate:.6f}" for rate in rates]


def skipped_lines(info: "Runinfo") -> Iterator[str]:
    for side, calls in (("truth", info["truth"]), ("query", info["query"])):
        if skipped := calls["skipped"]:
            reasons = (f"{count:,} {reason.replace('_', ' ')}" for reason, count in skipped.items())
            yield f"Skipped in the {side}: {', '.join(reasons)}"


def _remarks(info: "Runinfo") -> Iterator[str]:
    for curve in info["curves"]:
        if curve["type"] != "*" and (curve["subset"], curve["filter"]) == ("*", "ALL"):
            yield (
                f"Best {curve['type']} F1: {curve['best_f1']:.6f} at {info['score_field']} >="
                f" {curve['best_threshold']:g}; area under the curve {curve['area']:.6f}"
            )
    if (phasing := info["phasing"])["pairs"]:
        yield "Phasing: {switches:,} switches and {flips:,} flips in {pairs:,} pairs".format(
            **phasing
        )
    if "detection" in info:
        from varmatch.metrics.detection import in_words

        for limit in info["detection"]["limits"]:
            yield f"{limit['type']} limit of detection: {in_words(limit)}"
    yield from _sequence_remarks(info)
    yield from skipped_lines(info)
    yield "Clusters: {count:,}, of which {unproven:,} not proven optimal".format(**info["clusters"])
