"""The commands, and the flags of `compare`, grouped by purpose for --help."""

from importlib import import_module
from typing import NamedTuple

import click


class Purpose(NamedTuple):
    title: str
    names: str
    example: str


_COMMANDS = {
    "benchmark": Purpose(
        "Benchmark calls, and see where they fail",
        "demo compare stratify report explain diagnose",
        "varmatch compare truth.vcf query.vcf -r reference.fa -f confident.bed -o results/run",
    ),
    "history": Purpose(
        "Follow a caller over time",
        "gate nightly runs serve",
        "varmatch gate results/run --baseline results/earlier",
    ),
    "batch": Purpose("Benchmark many samples", "batch", "varmatch batch sheet.csv -o cohort"),
    "consensus": Purpose(
        "Combine call sets that have no truth",
        "consensus",
        "varmatch consensus a.vcf b.vcf c.vcf -r reference.fa -o results/most.vcf.gz",
    ),
    "stand_ins": Purpose(
        "Keep an existing pipeline",
        "shims happy prepy qfy sompy vcfeval rtg",
        "varmatch happy truth.vcf query.vcf -r reference.fa -f confident.bed -o results/happy",
    ),
    "vcf_tools": Purpose(
        "Work on one VCF",
        "normalize stats mendelian",
        "varmatch normalize query.vcf -r reference.fa -o normalized.vcf.gz",
    ),
    "strata": Purpose("Make strata", "strata", "varmatch strata build reference.fa -o built"),
}
"""By the module that defines them."""
_MODULES = {name: module for module, own in _COMMANDS.items() for name in own.names.split()}

_FLAGS = (
    Purpose(
        "Files and samples",
        "reference output truth_sample query_sample labels",
        "varmatch compare truth.vcf query.vcf -r reference.fa -o results/run",
    ),
    Purpose("Where to count", "confident targets locations", "... -f confident.bed -l chr1"),
    Purpose(
        "Strata",
        "stratification strata reference_strata dense dense_windows stratify_by",
        "... --stratification strata.tsv --dense",
    ),
    Purpose(
        "Which records take part",
        "pass_only filtered_truth skip_bad_genotypes skip_unusable",
        "... --pass-only",
    ),
    Purpose("How they match", "mode ploidy decompose baselines budget", "... --mode UGT,UVT"),
    Purpose("Long alleles and repeats", "sequence sv_size sv_credit", "... --sequence --sv-size 5"),
    Purpose("Tumours", "somatic truth_vaf query_vaf", "... --somatic --truth-vaf INFO.TVAF"),
    Purpose("Curves and intervals", "roc roc_regions ci_alpha", "... --roc QUAL --ci-alpha 0.1"),
    Purpose(
        "Keeping the run",
        "store run_name run_sample run_pipeline run_version run_time run_labels run_accepted",
        "... --store runs.db --run-pipeline gatk --run-version 4.6",
    ),
)


def _write(
    formatter: click.HelpFormatter, title: str, rows: list[tuple[str, str]], example: str
) -> None:
    with formatter.section(title):
        formatter.write_dl(rows)
        if example:  # Never wrapped, so that it can be copied.
            formatter.write(f"{' ' * formatter.current_indent}$ {example}\n")


class CommandsByPurpose(click.Group):
    """A command's module is imported only when it is wanted."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = _MODULES.get(cmd_name)
        return getattr(import_module(f"varmatch.cli.{module}"), cmd_name) if module else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names, example in _COMMANDS.values():
            commands = filter(None, (self.get_command(ctx, name) for name in names.split()))
            rows = [(f"{own.name:<9}", own.get_short_help_str(formatter.width)) for own in commands]
            _write(formatter, title, rows, example)


class FlagsByPurpose(click.Command):
    """A flag that no purpose lists comes last."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (own for own in self.get_params(ctx) if isinstance(own, click.Option))
        flags = {own.name: row for own in options if (row := own.get_help_record(ctx))}
        for title, names, example in _FLAGS:
            _write(formatter, title, [flags.pop(name) for name in names.split()], example)
        _write(formatter, "Other", list(flags.values()), "")
