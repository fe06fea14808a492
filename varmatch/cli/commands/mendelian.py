from typing import Any

import click

from varmatch.cli import options, terminal
from varmatch.cli.commands.stats import genotype_options

_LABELS = "Child", "Father", "Mother", "Sex", "Stratum"
_COUNTS = "Consistent", "Incomplete", "Errors", "De novo", "Not inherited", "Ploidy", "Error rate"


@click.command("mendelian")
@click.argument("vcf")
@click.option("--pedigree", required=True, metavar="PED", help="Who is whose child, and its sex.")
@click.option(
    "--par",
    metavar="BUILD|BED",
    help="The pseudo-autosomal regions: GRCh37, GRCh38, CHM13, none or a file."
    "  [default: by the header's length of X]",
)
@genotype_options
@click.option("--errors", metavar="CSV", help="Write each error with its genotypes.")
@options.threads
def command(**flags: Any) -> None:
    """Count the Mendelian errors in a family's joint VCF."""
    from varmatch.vcf_tools.mendelian import mendelian

    with terminal.progress_bar() as progress:
        results = mendelian(**flags, progress=progress)
    if "-" not in (flags["output"], flags["errors"]):
        terminal.print_table((*_LABELS, *_COUNTS), map(_row, results), len(_LABELS))


def _row(own: Any) -> list[object]:
    labels = own.child, own.father or "-", own.mother or "-", own.sex, own.stratum
    counts = own.consistent, own.incomplete, own.errors, own.de_novo, own.not_inherited, own.ploidy
    return [*labels, *counts, "-" if own.error_rate is None else f"{own.error_rate:.6f}"]
