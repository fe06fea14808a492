"""The commands that pass or fail a run."""

from typing import Any

import click

import varmatch
from varmatch.cli import options, terminal

GATE_FAILED = 3

judging = options.combine(
    click.option("--rules", metavar="TOML", help="Floors, drops, counts and variants to be found."),
    click.option(
        "-r",
        "--reference",
        metavar="FASTA",
        help="For calls that are written differently.  [default: the path that the runs recorded]",
    ),
    options.threads,
)
_output = click.option(
    "-o", "--output", metavar="OUT", help="Write the reports as OUT.gate.*.  [default: PREFIX]"
)


@click.command()
@click.argument("prefix")
@click.option("--baseline", metavar="PREFIX", help="The run to compare with.")
@options.labels_option(
    "--baseline-label",
    "wanted",
    help="Or take the history's last accepted run with this label. Repeatable.",
)
@options.store
@click.option("--version", metavar="TEXT", help="The run's version, for the reports.")
@options.labels_option("--label", "labels", help="One of its labels, likewise. Repeatable.")
@judging
@_output
def gate(prefix: str, baseline: str | None, wanted: dict[str, str], **flags: Any) -> int:
    """Fail if a run is worse than a baseline in any stratum.

    Both come from `varmatch compare` with the same truth, and either PREFIX may be the ID of a
    stored run. The exit status is 0 if the run passes and 3 if it fails; either way, reports are
    written as JUnit XML, Markdown, JSON and HTML.
    """
    from varmatch.gating.sources import run_id_of

    if (baseline is not None and wanted) or (baseline, wanted, flags["store"]) == (None, {}, None):
        raise click.UsageError("Give either --baseline, or --baseline-label and any --store.")
    flags["output"] = flags["output"] or (prefix if run_id_of(prefix) is None else f"run-{prefix}")
    with terminal.progress_bar() as progress:
        result = varmatch.gate(
            prefix, wanted if baseline is None else baseline, progress=progress, **flags
        )
    return _show(result, flags["output"])


@click.command()
@click.argument("prefix")
@options.labels_option(
    "--label",
    "labels",
    required=True,
    help="Names the series of nights: the baseline has every label given. Repeatable.",
)
@click.option("--version", required=True, metavar="TEXT", help="What made the calls: a commit.")
@options.store
@options.flag("--accept", help="Take a deliberate change as the new baseline, and reset drift.")
@judging
@_output
@click.option("--name", metavar="TEXT", help="The stored run's name.  [default: its prefix]")
@click.option("--sample", metavar="TEXT", help="Its sample.  [default: the query's]")
@click.option(
    "--pipeline", metavar="TEXT", help="Its pipeline.  [default: the last night's, or the labels]"
)
@options.time_option("--time", help="ISO 8601, in UTC unless it names a zone.  [default: now]")
def nightly(prefix: str, **flags: Any) -> int:
    """Gate a run against earlier nights, and store its verdict.

    The baseline is the last accepted run with these labels, and drift is tested against the nights
    since the last --accept. A run that passes becomes the baseline, as does the first. The exit
    status is 0 if the run passes and 3 if it fails. The reports are those of `gate`.

    --store may be the service's URL, with the token in $VARMATCH_TOKEN.
    """
    flags["output"] = flags["output"] or prefix
    with terminal.progress_bar() as progress:
        result = varmatch.nightly(prefix, progress=progress, **flags)
    status = _show(result, flags["output"])
    role = "It is accepted as a baseline." if result else "If the change is meant, add --accept."
    click.echo(f"Stored as run {result.run_id}. {role}")
    return status


def _show(result: "varmatch.GateResult", output: str) -> int:
    click.echo(terminal.printable(str(result)))
    click.echo(f"Reports: {output}.gate.{{html,md,json,xml,changes.csv.gz}}")
    return 0 if result else GATE_FAILED
