"""`varmatch runs`: adding, listing and changing stored runs."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from varmatch.cli import options, terminal
from varmatch.cli.history import shared
from varmatch.cli.history.shared import open_history, print_json

if TYPE_CHECKING:
    from varmatch.history import Run

_TITLES = (
    "ID",
    "Time (UTC)",
    "Name",
    "Sample",
    "Pipeline",
    "Version",
    "Accepted",
    "Verdict",
    "Labels",
)


@click.group()
def runs() -> None:
    """Keep a history of runs, in SQLite or PostgreSQL."""


@runs.command()
@click.argument("sources", metavar="RUN...", nargs=-1, required=True)
@options.store
@options.describing()
@click.option(
    "-r",
    "--reference",
    metavar="FASTA",
    help="To left-align false indels.  [default: the path that the run recorded]",
)
def add(sources: tuple[str, ...], store: str | None, **description: Any) -> None:
    """Store runs, and print the ID of each.

    RUN is the prefix of a finished run, or an extended.csv of hap.py. Adding a run again with the
    same description gives the same ID.
    """
    with open_history(store, create=True) as opened:
        for source in sources:
            click.echo(opened.add(source, **description))


@runs.command("list")
@options.store
@shared.choosing
@click.option("--limit", type=click.IntRange(1, 10**9), metavar="N", help="Only the newest N.")
@shared.as_json
def list_runs(store: str | None, as_json: bool, **conditions: Any) -> None:
    """List runs, newest first."""
    with open_history(store) as opened:
        runs = opened.runs(**conditions)
    if as_json:
        print_json(list(map(asdict, runs)))
    else:
        terminal.print_table(_TITLES, map(_run_row, runs), len(_TITLES))


@runs.command()
@shared.run_id
@options.store
@click.option("--stratum", help="Show this stratum.  [default: the whole run]", default="*")
@shared.as_json
def show(run_id: int, store: str | None, stratum: str, as_json: bool) -> None:
    """Show a run and its metrics, with 95% intervals."""
    with open_history(store) as opened:
        run, rows = opened.run(run_id), opened.metrics(run_id, stratum=stratum, subtype="*")
        verdict = opened.verdict(run_id)
    if not rows:
        raise click.BadParameter(f"run {run_id} has no {stratum!r}", param_hint="--stratum")
    if as_json:
        return print_json(asdict(run) | {"metrics": rows, "gate": verdict})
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
    terminal.print_table((*titles, *map(str.title, rates)), lines, 2)
    return _print_verdict(verdict) if verdict else None


def _print_verdict(verdict: dict[str, Any]) -> None:
    click.echo(terminal.printable(f"\n{verdict.get('headline', verdict['verdict'])}."))
    for own in verdict.get("failures", ()):
        line = "  {stratum}, {type} ({filter}): {message} [{rule}]".format(**own)
        click.echo(terminal.printable(line))


@runs.command()
@click.argument("run_ids", metavar="ID...", type=int, nargs=-1, required=True)
@options.store
def remove(run_ids: tuple[int, ...], store: str | None) -> None:
    """Remove runs, with all that is stored of them."""
    with open_history(store) as opened:
        opened.remove(*run_ids)


@runs.command()
@shared.run_id
@options.store
@options.flag("--clear", help="Take the mark away instead.")
def accept(run_id: int, store: str | None, clear: bool) -> None:
    """Mark a run as accepted, so that it may be a gate's baseline."""
    with open_history(store) as opened:
        opened.set_accepted(run_id, not clear)


@runs.command()
@shared.run_id
@options.store
@click.option("--name", metavar="TEXT", help="A new name.")
@click.option("--sample", metavar="TEXT", help="A new sample; empty for none.")
@click.option("--pipeline", metavar="TEXT", help="Likewise.")
@click.option("--version", metavar="TEXT", help="Likewise.")
@options.labels_option("--label", "labels", help="Add a label, or change its value. Repeatable.")
@click.option("--remove-label", "removed", multiple=True, metavar="KEY", help="Repeatable.")
def edit(
    run_id: int, store: str | None, labels: dict[str, str], removed: tuple[str, ...], **texts: Any
) -> None:
    """Change a run's description or labels."""
    with open_history(store) as opened:
        run = opened.edit(run_id, **texts, labels=dict.fromkeys(removed) | labels)
    terminal.print_table(_TITLES, [_run_row(run)], len(_TITLES))


@runs.command()
@shared.run_id
@options.store
@options.output_option(metavar="DIR", help="The folder to write into.")
def export(run_id: int, store: str | None, output: str) -> None:
    """Write a run's files back out, and print their prefix."""
    with open_history(store) as opened:
        click.echo(opened.export(run_id, output).prefix)


def _run_row(run: "Run") -> list[str]:
    labels = " ".join(f"{key}={value}" for key, value in run.labels.items())
    marks = "yes" if run.accepted else "no", run.verdict
    texts = run.name, run.sample, run.pipeline, run.version, *marks, labels
    return [str(run.id), f"{run.time:%Y-%m-%d %H:%M:%S}", *(text or "-" for text in texts)]


def _rate(row: dict[str, Any], name: str) -> str:
    if row[name] is None:
        return "-"
    lower, upper = row.get(f"{name}_lower"), row.get(f"{name}_upper")
    return f"{row[name]:.6f}" + ("" if lower is None else f" ({lower:.4f}-{upper:.4f})")
