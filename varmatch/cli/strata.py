"""`varmatch strata`."""

import shutil
from functools import partial
from pathlib import Path
from typing import Any

import click

from varmatch.cli import options, terminal


def _bytes(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    from strata.cache import parse_size

    if (size := parse_size(text)) is None:
        raise click.BadParameter("write a size such as 16G or 500M; a bare number is gigabytes")
    return size


_memory = click.option(
    "--memory",
    metavar="SIZE",
    callback=_bytes,
    help="Memory for the search of similar regions, such as 16G; it sets the number of shards.",
)


@click.group()
def strata() -> None:
    """Build strata from a reference alone."""


@strata.command()
@click.argument("reference")
@options.output_option(metavar="DIR", help="Where the BED files go.")
@click.option("--similar/--no-similar", default=True, help="Similar regions take most of the time.")
@_memory
@options.threads
def build(reference: str, output: str, **flags: Any) -> None:
    """Write low-complexity, GC and similar-region strata.

    Give DIR/strata.tsv to the --stratification of varmatch or hap.py.
    """
    from strata import build_strata

    with terminal.progress_bar() as progress:
        manifest = build_strata(reference, output, progress=progress, **flags)
    click.echo(f"Wrote the strata listed in {manifest}")


@strata.command()
@click.argument("reference")
@options.output_option(metavar="FILE.bed", help="The regions found.")
@click.option("--length", default=100, show_default=True, help="Of a window, in bases.")
@click.option("--distance", default=1, show_default=True, help="Mismatches between windows.")
@click.option("--strand", type=click.Choice(["both", "forward"]), default="both", show_default=True)
@_memory
@click.option(
    "--work-dir",
    metavar="DIR",
    help="Keeps finished shards for a rerun.  [default: FILE.bed.work, removed on success]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the shards on this Dask scheduler.")
@options.threads
def similar(
    reference: str, output: str, work_dir: str | None, scheduler: str | None, **flags: Any
) -> None:
    """Find the windows that have a near copy elsewhere."""
    from strata.io.fasta import Reference
    from strata.similar import find_similar
    from strata.tasks import open_executor

    shards = Path(work_dir or f"{output}.work").absolute()
    with (
        open_executor(scheduler, flags["threads"]) as executor,
        Reference(reference) as fasta,
        terminal.progress_bar() as bar,
    ):
        progress = partial(bar, "Searching") if bar else None
        found = find_similar(fasta, executor=executor, work_dir=shards, progress=progress, **flags)
    found.write_bed(output)
    if work_dir is None:
        shutil.rmtree(shards, ignore_errors=True)
    click.echo(found.summary())
