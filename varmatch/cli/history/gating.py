"""The commands that pass or fail a run."""

from typing import Any

import click

import varmatch
from varmatch.cli import options, terminal

GATE_FAILED = 3


@click.command()
@click.argument("prefix")
@click.option("--baseline", metavar="PREFIX", help="The run to compare with.")
@options.labels_option(
    "--baseline-label",
    "labels",
    help="Or take the history's last accepted run with this label. Repeatable.",
)
@options.store
@click.option("--rules", metavar="TOML", help="Floors, drops, counts and variants to be found.")
@click.option(
    "-r",
    "--reference",
    metavar="FASTA",
    help="For calls that are written differently.  [default: the path that the runs recorded]",
)
@click.option(
    "-o", "--output", metavar="OUT", help="Write the reports as OUT.gate.*.  [default: PREFIX]"
)
@options.threads
def gate(prefix: str, baseline: str | None, labels: dict[str, str], **flags: Any) -> int:
    """Fail if a run is worse than a baseline in any stratum.

    Both come from `varmatch compare` with the same truth. The exit status is 0 if the run passes
    and 3 if it fails; either way, reports are written as JUnit XML, Markdown, JSON and HTML.
    """
    if (baseline is not None) == (bool(labels) or flags["store"] is not None):
        raise click.UsageError("Give either --baseline, or --baseline-label and any --store.")
    flags["output"] = flags["output"] or prefix
    with terminal.progress_bar() as progress:
        result = varmatch.gate(
            prefix, labels if baseline is None else baseline, progress=progress, **flags
        )
    click.echo(str(result))
    click.echo(f"Reports: {flags['output']}.gate.{{html,md,json,xml,changes.csv.gz}}")
    return 0 if result else GATE_FAILED
