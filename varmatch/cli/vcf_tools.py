"""The commands that read one VCF."""

import sys
from contextlib import redirect_stdout
from dataclasses import astuple
from typing import Any

import click

from varmatch.cli import options, terminal

_CHANGES = "Records", "Realigned", "Split", "Decomposed", "Redundant", "Written"


@click.command()
@click.argument("vcf")
@options.reference
@click.option(
    "-o",
    "--output",
    default="-",
    metavar="VCF",
    help="BGZF if the name ends in .gz.  [default: standard output]",
)
@options.flag("--split", help="Give each ALT a record of its own.")
@options.flag("--decompose", help="Split, and break ALTs into SNPs and indels.")
@options.flag("--drop-duplicates", help="Drop records that repeat a call.")
@options.flag(
    "--keep-haplotypes",
    help="Move no indel past another call of its sample, as vt would. --decompose implies it.",
)
@options.threads
def normalize(**flags: Any) -> None:
    """Left-align, trim and sort the records of a VCF.

    Every other field is kept. The summary goes to standard error if the VCF goes to standard
    output.
    """
    from varmatch.vcf_tools.normalize import normalize as run

    with terminal.progress_bar() as progress:
        classes = run(**flags, progress=progress)
    counts = [astuple(own)[2:] for own in classes]
    rows = [
        (own.type, "several" if own.multiallelic else "one", *numbers)
        for own, numbers in zip(classes, counts, strict=True)
    ]
    totals = [sum(numbers[place] for numbers in counts) for place in range(len(_CHANGES))]
    with redirect_stdout(sys.stderr if flags["output"] in ("-", "/dev/stdout") else sys.stdout):
        terminal.print_table(("Type", "ALTs", *_CHANGES), [*rows, ("all", "", *totals)], 2)


_TYPES = (
    *("SNP", "MNP", "Insertion", "Deletion", "Complex", "Mixed", "Symbolic"),
    *("No sequence", "Reference", "Missing", "Filtered"),
)
_SIZES = {"1": range(1, 2), "2-5": range(2, 6), "6-15": range(6, 16), "16+": range(16, 1000)}

_genotype_options = options.combine(
    options.strata,
    options.flag("--pass-only", help="Leave out calls that fail FILTER or FT."),
    options.skipping,
    click.option("-o", "--output", metavar="CSV", help="Write the counts; - is standard output."),
)


@click.command()
@click.argument("vcf")
@click.option(
    "--sample",
    "samples",
    multiple=True,
    metavar="NAME",
    help="Repeatable. ALT counts every ALT, called or not.  [default: all]",
)
@_genotype_options
@click.option("--indel-lengths", metavar="CSV", help="Write the number of indels of each length.")
@options.threads
def stats(**flags: Any) -> None:
    """Count each sample's calls by type, zygosity and length."""
    from varmatch.vcf_tools.stats import stats as run

    with terminal.progress_bar() as progress:
        results = run(**flags, progress=progress)
    if "-" in (flags["output"], flags["indel_lengths"]):
        return
    names = {title: title.lower().replace(" ", "_") for title in _TYPES}
    types = {title: name for title, name in names.items() if _is_shown(name, results)}
    rows = ([r.sample, r.stratum, *(getattr(r, n) for n in types.values())] for r in results)
    terminal.print_table(("Sample", "Stratum", *types), rows, 2)
    click.echo()
    sizes = [f"{kind} {size}" for kind in ("Ins", "Del") for size in _SIZES]
    terminal.print_table(
        ("Sample", "Stratum", "Ti/Tv", "Het/hom", *sizes), map(_stats_row, results), 2
    )


def _is_shown(name: str, results: list[Any]) -> bool:
    return name in ("snp", "insertion", "deletion") or any(getattr(own, name) for own in results)


def _stats_row(own: Any) -> list[object]:
    ratios = ["-" if ratio is None else f"{ratio:.3f}" for ratio in (own.ti_tv, own.het_hom)]
    sizes = [
        sum(count for length, count in own.indel_lengths.items() if sign * length in size)
        for sign in (1, -1)
        for size in _SIZES.values()
    ]
    return [own.sample, own.stratum, *ratios, *sizes]


_FAMILY = "Child", "Father", "Mother", "Sex", "Stratum"
_INHERITANCE = "Consistent", "Incomplete", "Errors", "De novo", "Not inherited", "Ploidy"


@click.command()
@click.argument("vcf")
@click.option("--pedigree", required=True, metavar="PED", help="Who is whose child, and its sex.")
@click.option(
    "--par",
    metavar="BUILD|BED",
    help="The pseudo-autosomal regions: GRCh37, GRCh38, CHM13, none or a file."
    "  [default: by the header's length of X]",
)
@_genotype_options
@click.option("--errors", metavar="CSV", help="Write each error with its genotypes.")
@options.threads
def mendelian(**flags: Any) -> None:
    """Count the Mendelian errors in a family's joint VCF."""
    from varmatch.vcf_tools.mendelian import mendelian as run

    with terminal.progress_bar() as progress:
        results = run(**flags, progress=progress)
    if "-" not in (flags["output"], flags["errors"]):
        titles = (*_FAMILY, *_INHERITANCE, "Error rate")
        terminal.print_table(titles, map(_child_row, results), len(_FAMILY))


def _child_row(own: Any) -> list[object]:
    labels = own.child, own.father or "-", own.mother or "-", own.sex, own.stratum
    counts = own.consistent, own.incomplete, own.errors, own.de_novo, own.not_inherited, own.ploidy
    return [*labels, *counts, "-" if own.error_rate is None else f"{own.error_rate:.6f}"]
