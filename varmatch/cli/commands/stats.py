from typing import Any

import click

from varmatch.cli import options, terminal

_TYPES = {
    "SNP": "snp",
    "MNP": "mnp",
    "Insertion": "insertion",
    "Deletion": "deletion",
    "Complex": "complex",
    "Mixed": "mixed",
    "Symbolic": "symbolic",
    "No sequence": "no_sequence",
    "Reference": "reference",
    "Missing": "missing",
    "Filtered": "filtered",
}
_SIZES = {"1": range(1, 2), "2-5": range(2, 6), "6-15": range(6, 16), "16+": range(16, 1000)}

genotype_options = options.combine(
    options.strata,
    click.option("--pass-only", is_flag=True, help="Leave out calls that fail FILTER or FT."),
    click.option("--skip-bad-genotypes", is_flag=True, help="Go on however many GTs name no ALT."),
    options.skip_unusable,
    click.option("-o", "--output", metavar="CSV", help="Write the counts; - is standard output."),
)


@click.command("stats")
@click.argument("vcf")
@click.option(
    "--sample",
    "samples",
    multiple=True,
    metavar="NAME",
    help="Repeatable. ALT counts every ALT, called or not.  [default: all]",
)
@genotype_options
@click.option("--indel-lengths", metavar="CSV", help="Write the number of indels of each length.")
@options.threads
def command(**flags: Any) -> None:
    """Count each sample's calls by type, zygosity and length."""
    from varmatch.vcf_tools.stats import stats

    with terminal.progress_bar() as progress:
        results = stats(**flags, progress=progress)
    if "-" in (flags["output"], flags["indel_lengths"]):
        return
    types = {title: name for title, name in _TYPES.items() if _is_shown(name, results)}
    rows = ([r.sample, r.stratum, *(getattr(r, n) for n in types.values())] for r in results)
    terminal.print_table(("Sample", "Stratum", *types), rows, 2)
    click.echo()
    sizes = [f"{kind} {size}" for kind in ("Ins", "Del") for size in _SIZES]
    terminal.print_table(("Sample", "Stratum", "Ti/Tv", "Het/hom", *sizes), map(_row, results), 2)


def _is_shown(name: str, results: list[Any]) -> bool:
    return name in ("snp", "insertion", "deletion") or any(getattr(own, name) for own in results)


def _row(own: Any) -> list[object]:
    ratios = ["-" if ratio is None else f"{ratio:.3f}" for ratio in (own.ti_tv, own.het_hom)]
    sizes = [
        sum(count for length, count in own.indel_lengths.items() if sign * length in size)
        for sign in (1, -1)
        for size in _SIZES.values()
    ]
    return [own.sample, own.stratum, *ratios, *sizes]
