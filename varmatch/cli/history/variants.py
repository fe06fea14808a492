"""`varmatch runs`: the variants behind the stored runs' numbers."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import click

import varmatch
from varmatch.cli import options, terminal
from varmatch.cli.history import shared
from varmatch.cli.history.gating import judging
from varmatch.cli.history.shared import open_history, print_json

if TYPE_CHECKING:
    from varmatch.history.variants import StoredVariant

_VARIANT_TITLES = ("Position", "Alleles", "GT")
_filter = click.option(
    "--filter",
    type=click.Choice(["ALL", "PASS"], case_sensitive=False),
    default="PASS",
    metavar="ALL|PASS",
    help="Whether filtered calls count as called.  [default: PASS]",
)


_last = partial(
    click.option,
    "--last",
    type=click.IntRange(1),
    show_default=True,
    metavar="N",
    help="Look at the newest N of the runs.",
)


@click.command()
@options.store
@options.flag("--flaky", help="List those that come and go, the most changeable first.")
@click.option("--stratum", multiple=True, help="Only errors in this stratum. Repeatable.")
@click.option("--type", type=click.Choice(["SNP", "INDEL"], False), metavar="SNP|INDEL")
@click.option("--decision", type=click.Choice(["FN", "FP"], False), metavar="FN|FP")
@_filter
@shared.choosing
@_last(default=100)
@click.option("--limit", type=click.IntRange(1), default=50, metavar="N", help="[default: 50]")
@shared.as_json
def errors(store: str | None, as_json: bool, **choice: Any) -> None:
    """List the errors that recur, the commonest first.

    Since is the version from which an error has been there in every run.
    """
    from varmatch.gating.decision import night_name

    with open_history(store) as opened:
        found = opened.recurring(**choice)
    if as_json:
        return print_json(list(map(asdict, found)))
    rows = (
        [
            *(own.decision, *_cells(own), ", ".join(own.strata) or "-"),
            "-" if own.since is None else night_name(own.since_version, own.since),
            *(own.errors, own.runs, own.flips),
        ]
        for own in found
    )
    titles = ("Error", *_VARIANT_TITLES, "Strata", "Since", "Errors", "Runs", "Flips")
    return terminal.print_table(titles, rows, 6)


@click.command()
@click.argument("place", metavar="CHROM:POS[:REF:ALT]")
@options.store
@_filter
@shared.choosing
@_last(default=1000)
@shared.as_json
def variant(place: str, store: str | None, as_json: bool, **choice: Any) -> None:
    """Show a variant's verdict in each run, oldest first."""
    with open_history(store) as opened:
        found = opened.variant_history(place, **choice)
    if as_json:
        return print_json(list(map(asdict, found)))
    rows = (
        [
            *_cells(own),
            *(str(own.run), f"{own.time:%Y-%m-%d %H:%M}", own.series, own.version or "-"),
            own.verdict.replace("_", " "),
        ]
        for own in found
    )
    titles = (*_VARIANT_TITLES, "Run", "Time (UTC)", "Series", "Version", "Verdict")
    return terminal.print_table(titles, rows, len(titles))


@click.command()
@click.argument("run_id", metavar="ID", type=int)
@click.argument("baseline_id", metavar="BASELINE_ID", type=int)
@options.store
@judging
@click.option("--limit", type=click.IntRange(1), default=200, metavar="N", help="[default: 200]")
@shared.as_json
def diff(run_id: int, baseline_id: int, limit: int, as_json: bool, **flags: Any) -> None:
    """List the variants that changed between two runs, with the gate's test.

    Unlike `varmatch gate`, it writes no file, and its exit status is 0 whatever the test says.
    """
    from varmatch.gating.changes import Variant
    from varmatch.gating.decision import VARIANT_TITLES, variant_row

    result = varmatch.gate(run_id, baseline_id, **flags)
    if as_json:
        return print_json(result.as_json())
    click.echo(terminal.printable(str(result)) + "\n")
    changes = result.changes
    rows = (
        [*variant_row(own), own.type, ", ".join(own.filters), ", ".join(own.strata) or "-"]
        for own in map(Variant._make, changes.head(limit).to_numpy())
    )
    terminal.print_table((*VARIANT_TITLES, "Type", "Filter", "Strata"), rows, 7)
    return click.echo(f"{min(limit, len(changes)):,} of {len(changes):,} changed variants.")


def _cells(own: "StoredVariant") -> list[str]:
    from varmatch.gating.decision import alleles_text

    return [f"{own.chrom}:{own.pos}", alleles_text(own.ref, own.alt), own.gt]
