"""`varmatch consensus`."""

from typing import Any

import click

import varmatch
from varmatch.cli import options, terminal


@click.command()
@click.argument("inputs", metavar="VCF VCF...", nargs=-1, required=True)
@options.reference
@options.output_option(
    metavar="OUT.vcf.gz", help="Beside it go OUT.agreed.bed, OUT.conflicts.bed and OUT.html."
)
@click.option(
    "--min-support",
    type=click.IntRange(1),
    metavar="N",
    help="Keep what N inputs have: 1 for the union.  [default: a majority]",
)
@click.option("--prefer", metavar="NAME", help="The input that wins a conflict.")
@options.named_option(
    "--callable",
    metavar="NAME:BED",
    help="Where an input could call; its silence elsewhere is no vote. Repeatable.",
)
@options.named_option(
    "--sample", "samples", metavar="NAME:SAMPLE", help="For an input with several. Repeatable."
)
@click.option(
    "--label",
    "labels",
    multiple=True,
    metavar="NAME",
    help="Name each input, in the order given.  [default: as its file, without .vcf.gz]",
)
@options.ploidy
@options.flag("--skip-unusable", help="Go on however many calls are malformed.")
@options.threads
def consensus(inputs: tuple[str, ...], labels: tuple[str, ...], **flags: Any) -> None:
    """Keep the variants that most call sets have.

    Inputs agree on a variant if they spell the same haplotypes, however each writes it. Only their
    passing calls vote. OUT.vcf.gz and OUT.agreed.bed serve `compare` as the truth and its -f.
    """
    if len(inputs) < 2:
        raise click.UsageError("A consensus needs two call sets or more.")
    if labels and not len(labels) == len(set(labels)) == len(inputs):
        raise click.UsageError("--label needs a different name for each input.")
    with terminal.progress_bar() as progress:
        named = dict(zip(labels, inputs, strict=True)) if labels else inputs
        made = varmatch.consensus(named, progress=progress, **flags)
    click.echo(f"Records: {made.records:,}, in {made.vcf}")
    click.echo(f"Regions of agreement: {made.agreed}")
    click.echo(f"Conflicts: {made.conflict_count:,}, in {made.conflicts}")
    click.echo(f"Concordance: {made.page}")
