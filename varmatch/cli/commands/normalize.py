import sys
from contextlib import redirect_stdout
from dataclasses import astuple
from typing import Any

import click

from varmatch.cli import options, terminal

_COUNTS = "Records", "Realigned", "Split", "Decomposed", "Redundant", "Written"


@click.command("normalize")
@click.argument("vcf")
@options.reference
@click.option(
    "-o",
    "--output",
    default="-",
    metavar="VCF",
    help="BGZF if the name ends in .gz.  [default: standard output]",
)
@click.option("--split", is_flag=True, help="Give each ALT a record of its own.")
@click.option("--decompose", is_flag=True, help="Split, and break ALTs into SNPs and indels.")
@click.option("--drop-duplicates", is_flag=True, help="Drop records that repeat a call.")
@click.option(
    "--keep-haplotypes",
    is_flag=True,
    help="Move no indel past another call of its sample, as vt would. --decompose implies it.",
)
@options.threads
def command(**flags: Any) -> None:
    """Left-align, trim and sort the records of a VCF.

    Every other field is kept. The summary goes to standard error if the VCF goes to standard
    output.
    """
    from varmatch.vcf_tools.normalize import normalize

    with terminal.progress_bar() as progress:
        classes = normalize(**flags, progress=progress)
    counts = [astuple(own)[2:] for own in classes]
    rows = [
        (own.type, "several" if own.multiallelic else "one", *numbers)
        for own, numbers in zip(classes, counts, strict=True)
    ]
    totals = [sum(numbers[place] for numbers in counts) for place in range(len(_COUNTS))]
    with redirect_stdout(sys.stderr if flags["output"] in ("-", "/dev/stdout") else sys.stdout):
        terminal.print_table(("Type", "ALTs", *_COUNTS), [*rows, ("all", "", *totals)], 2)
