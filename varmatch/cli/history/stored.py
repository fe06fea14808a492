"""`varmatch runs`: adding, listing and changing stored runs."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from varmatch.cli import options, terminal

if TYPE_CHECKING:
    from varmatch.history import Run, Store

_as_json = options.flag("--json", "as_json", help="Print JSON instead of a table.")
_run_id = click.argument("run_id", metavar="ID", type=int)
_TITLES = ("ID", "Time (UTC)", "Name", "Sample", "Pipeline", "Version", "Accepted", "Labels")


def _open(url: str | None, create: bool = False) -> "Store":
    from varmatch.history import Store

    return Store(url, create=create)


@click.group()
def runs() -> None:
    """Keep a history of runs, in SQLite or PostgreSQL."""


@runs.command()
@click.argument("sources", metavar="RUN...", nargs=-1, required=True)
@options.store
@options.describing()
def add(sources: tuple[str, ...], store: str | None, **description: Any) -> None:
    """Store runs, and print the ID of each.

    RUN is the prefix of a finished run, or an extended.csv of hap.py. Adding a run again with the
    same description gives the same ID.
    """
    with _open(store, create=True) as opened:
        for source in sources:
            click.echo(opened.add(source, **description))


@runs.command("list")
@options.store
@click.option("--name", help="Only runs of this name.")
@click.option("--sample", help="Only runs of this sample.")
@click.option("--pipeline", help="Only runs of this pipeline.")
@click.option("--version", help="Only runs of this version.")
@options.labels_option("--label", "labels", help="Only runs with this label. Repeatable.")
@click.option("--accepted/--not-accepted", default=None, help="Only runs with or without the mark.")
@options.time_option("--since", help="From this time.")
@options.time_option("--until", help="Before this time.")
@click.option("--limit", type=click.IntRange(1, 10**9), metavar="N", help="Only the newest N.")
@_as_json
def list_runs(store: str | None, as_json: bool, **conditions: Any) -> None:
    """List runs, newest first."""
    with _open(store) as opened:
        runs = opened.runs(**conditions)
    if as_json:
        _print_json(list(map(asdict, runs)))
    else:
        terminal.print_table(_TITLES, map(_run_row, runs), len(_TITLES))


@runs.command()
@_run_id
@options.store
@click.option("--stratum", help="Show this stratum.  [default: the whole run]", default="*")
@_as_json
def show(run_id: int, store: str | None, stratum: str, as_json: bool) -> None:
    """Show a run and its metrics, with 95% intervals."""
    with _open(store) as opened:
        run, rows = opened.run(run_id), opened.metrics(run_id, stratum=stratum, subtype="*")
    if not rows:
        raise click.BadParameter(f"run {run_id} has no {stratum!r}", param_hint="--stratum")
    if as_json:
        return _print_json(asdict(run) | {"metrics": rows})
    for title, cell in zip((*_TITLES, "Source"), (*_run_row(run), run.source), strict=True):
        click.echo(f"{title:<12}{cell}")
    click.echo()
    counts = ("truth_total", "truth_tp", "truth_fn", "query_tp", "query_fp")
    rates = ("recall", "precision", "f1")
    titles = ("Type", "Filter", *(name.upper().replace("_", ".") for name in counts))
    lines = (
        [row[name] for name in ("type", "filter", *counts)] + [_rate(row, name) for name in rates]
        for row in rows
    )
    return terminal.print_table((*titles, *map(str.title, rates)), lines, 2)


@runs.command()
@click.argument("run_ids", metavar="ID...", type=int, nargs=-1, required=True)
@options.store
def remove(run_ids: tuple[int, ...], store: str | None) -> None:
    """Remove runs, with all that is stored of them."""
    with _open(store) as opened:
        opened.remove(*run_ids)


@runs.command()
@_run_id
@options.store
@options.flag("--clear", help="Take the mark away instead.")
def accept(run_id: int, store: str | None, clear: bool) -> None:
    """Mark a run as accepted, so that it may be a gate's baseline."""
    with _open(store) as opened:
        opened.set_accepted(run_id, not clear)


@runs.command()
@_run_id
@options.store
@options.output_option(metavar="DIR", help="The folder to write into.")
def export(run_id: int, store: str | None, output: str) -> None:
    """Write a run's files back out, and print their prefix."""
    with _open(store) as opened:
        click.echo(opened.export(run_id, output).prefix)


def _run_row(run: "Run") -> list[str]:
    labels = " ".join(f"{key}={value}" for key, value in run.labels.items())
    texts = run.name, run.sample, run.pipeline, run.version, "yes" if run.accepted else "no", labels
    return [str(run.id), f"{run.time:%Y-%m-%d %H:%M:%S}", *(text or "-" for text in texts)]


def _rate(row: dict[str, Any], name: str) -> str:
    if row[name] is None:
        return "-"
    lower, upper = row.get(f"{name}_lower"), row.get(f"{name}_upper")
    return f"{row[name]:.6f}" + ("" if lower is None else f" ({lower:.4f}-{upper:.4f})")


def _print_json(value: object) -> None:
    click.echo(
        json.dumps(value, indent=2, default=lambda time: time.isoformat().replace("+00:00", "Z"))
    )
