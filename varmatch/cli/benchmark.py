"""The commands that make a run, and those that show one."""

import shlex
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import click

import varmatch
from varmatch.cli import options, terminal
from varmatch.cli.help import FlagsByPurpose
from varmatch.options import DEFAULT_BUDGET, DEFAULT_MODE, Matching, parse_modes

_reads = partial(click.option, "--reads", metavar="BAM_OR_CRAM")


def _modes(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> tuple[str, ...]:
    try:
        return parse_modes(values or DEFAULT_MODE)
    except varmatch.InputError as error:
        raise click.BadParameter(str(error)) from error


@click.command(cls=FlagsByPurpose)
@click.argument("truth")
@click.argument("queries", metavar="QUERY...", nargs=-1, required=True)
@options.reference
@options.output
@options.counting
@options.flag(
    "--reference-strata",
    help="Add the strata of `varmatch strata build`, built on first use and then cached.",
)
@click.option(
    "--mode",
    multiple=True,
    metavar="MODE",
    callback=_modes,
    help="U or E (records or edit distance), G or V (genotypes or alleles), and T, B or Q (best"
    " total, truth or query score). A list with commas, or all, compares modes.  [default: UGT]",
)
@options.ploidy
@click.option("--truth-sample", metavar="NAME", help="Needed if there are several; ALT takes all.")
@click.option("--query-sample", metavar="NAME", help="Likewise.")
@click.option(
    "--label", "labels", multiple=True, metavar="NAME", help="Name each of several queries."
)
@click.option(
    "--roc", metavar="FIELD", help="The score of the curves: QUAL, INFO.X, FORMAT.X or just X."
)
@options.flag("--somatic", help="Match the tumour's alleles, and bin them by allele fraction.")
@click.option("--truth-vaf", metavar="FIELD", help="Has the allele fraction, if no usual one does.")
@click.option("--query-vaf", metavar="FIELD", help="Likewise.")
@options.flag("--pass-only", help="Leave filtered query records out of the matching.")
@options.flag("--usefiltered-truth", "filtered_truth", help="Keep filtered truth records.")
@options.flag(
    "--decompose",
    help="First split the query's complex records and left-align its indels, as hap.py does.",
)
@options.flag(
    "--baselines",
    help="Also match identical records only, and normalized ones: see PREFIX.baselines.csv.",
)
@options.flag(
    "--sequence",
    help="Also score near misses, structural variants and tandem repeats: see PREFIX.sequence.csv"
    " and PREFIX.sv.csv.",
)
@click.option(
    "--sv-size",
    type=click.IntRange(1),
    default=Matching.sv_size,
    metavar="BASES",
    help=f"The least size in sv.csv; 5 suits tandem repeats.  [default: {Matching.sv_size}]",
)
@click.option(
    "--sv-credit",
    type=click.FloatRange(0, 1, min_open=True),
    default=Matching.sv_credit,
    metavar="SHARE",
    help=f"The least credit of a near match.  [default: {Matching.sv_credit}]",
)
@options.skipping
@click.option(
    "--budget",
    type=click.IntRange(0),
    default=DEFAULT_BUDGET,
    metavar="STEPS",
    help=f"Search steps for each hard cluster.  [default: {DEFAULT_BUDGET}]",
)
@options.threads
@options.storing
def compare(truth: str, queries: tuple[str, ...], labels: tuple[str, ...], **flags: Any) -> None:
    """Compare call sets with a truth set.

    TRUTH and QUERY are VCF or BCF files, compressed or not, or - for standard input. With several
    queries, each gets the files PREFIX.<label>.*.
    """
    if labels and not len(labels) == len(set(labels)) == len(queries) > 1:
        raise click.UsageError("--label needs several queries, and a different name for each.")
    with options.storage(flags) as store:
        with terminal.progress_bar() as progress:
            words = options.without_passwords(options.command_line())
            flags |= {"progress": progress, "command": words}
            if len(queries) == 1:
                results = {"": varmatch.compare(truth, queries[0], **flags)}
            else:
                named = dict(zip(labels, queries, strict=True)) if labels else queries
                results = varmatch.compare(truth, named, **flags)
        for label, result in results.items():
            _print(label, result)
        store(results)


def _print(label: str, result: "varmatch.Result") -> None:
    if label:
        click.echo(f"\n{label}")
    terminal.print_summary(result.runinfo)
    if baselines := result.runinfo.get("baselines"):
        click.echo()
        terminal.print_table(list(baselines[0]), [list(row.values()) for row in baselines], 2)


@click.command()
@click.option(
    "-o",
    "--output",
    default="demo-output",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where the example and its results go.",
)
@options.adding_option(
    help="Instead, fill a store with a month of nightly runs.  [default: DIR/runs.db]"
)
@click.pass_context
def demo(context: click.Context, output: Path, store: str | None) -> None:
    """Simulate a small example and compare it."""
    from varmatch.simulate import simulate

    if store is not None:
        _demo_month(output / "nights", store or str(output / "runs.db"))
        return
    example, prefix = simulate(output / "inputs"), output / "demo"
    flags = {
        "-r": example.reference,
        "-f": example.confident,
        "--stratification": example.stratification,
        "-o": prefix,
    }
    words = [str(example.truth), str(example.query)]
    words += (str(word) for pair in flags.items() for word in pair)
    click.echo(f"$ varmatch compare {shlex.join(words)}\n")
    with compare.make_context("compare", words, parent=context) as own:
        compare.invoke(own)
    click.echo(f"\nOpen {prefix}.html for the report.")


def _demo_month(folder: Path, store: str) -> None:
    from varmatch.simulate.month import simulate_month

    for number, version, event, result in simulate_month(folder, store):
        causes = ", ".join(dict.fromkeys(own.rule for own in result.failures))
        verdict = result.verdict + (causes and f" ({causes})")
        click.echo(f"Night {number:2}  {version[:7]}  {verdict:<22}  {event}".rstrip())
    words = shlex.join(options.without_passwords(["--store", store]))
    if store.lower().startswith(("http://", "https://")):
        click.echo("\nThe service's dashboard now has them.")
    else:
        click.echo(f"\nFor the dashboard, run: varmatch serve {words}")
    click.echo(f"For the flaky variants:  varmatch runs errors --flaky {words}")


@click.command()
@click.argument("prefix")
@options.output
@options.counting
@options.threads
def stratify(prefix: str, **flags: Any) -> None:
    """Count a finished run again with other regions.

    Nothing is matched again. The run at PREFIX keeps its confident regions unless -f gives others,
    and its strata give way to those named here.
    """
    with terminal.progress_bar() as progress:
        flags |= {"progress": progress, "command": options.command_line()}
        result = varmatch.stratify(prefix, **flags)
    terminal.print_summary(result.runinfo)


@click.command()
@click.argument("prefixes", metavar="PREFIX...", nargs=-1, required=True)
@options.output_option(metavar="FILE", help="The HTML file to write.")
@click.option(
    "--label", "labels", multiple=True, metavar="NAME", help="Name each run, in the order given."
)
@options.store
def report(
    prefixes: tuple[str, ...], output: str, labels: tuple[str, ...], store: str | None
) -> None:
    """Write an HTML report of finished runs, side by side.

    PREFIX is what varmatch or hap.py was given with -o, a summary.csv or extended.csv, or the ID
    of a stored run.
    """
    from varmatch.gating.sources import Sources, run_id_of

    if labels and not len(labels) == len(set(labels)) == len(prefixes):
        raise click.UsageError("--label needs a different name for each PREFIX.")
    numbers = list(map(run_id_of, prefixes))
    if not labels and all(number is None for number in numbers):
        varmatch.report(prefixes, output)
        return
    with Sources(store) as sources:
        runs: dict[str, Any] = {}
        about = {}
        for label, prefix, number in zip_longest(labels, prefixes, numbers):
            if number is None:
                runs[label or prefix] = prefix
            else:
                label = label or f"run {number}"
                runs[label], stored = sources.take(number)
                about[label] = str(stored)
        varmatch.report(runs, output, about=about)


@click.command()
@click.argument("prefix")
@click.argument("place", metavar="CHROM:POS")
@options.reference
@_reads(help="Draw the reads of this indexed file under the haplotypes.")
def explain(prefix: str, place: str, reference: str, reads: str | None) -> None:
    """Show why the records at a place match or do not.

    Draws the reference, both sides' records and the haplotypes that they spell, for the run at
    PREFIX. A ^ marks where the haplotypes differ. CHROM:START-END takes every record in a stretch.
    """
    click.echo(str(varmatch.explain(prefix, place, reference, reads)))


@click.command()
@click.argument("prefix")
@_reads(required=True, help="The sample's reads, with their index.")
@options.reference
@options.threads
def diagnose(prefix: str, reads: str, reference: str, threads: int | None) -> None:
    """Ask the reads why each error was made.

    Writes PREFIX.causes.csv with a cause for each FN and FP, and PREFIX.igv.batch for IGV. The
    report PREFIX.html then leads with the causes. A comparison of several queries is diagnosed
    query by query.
    """
    from varmatch.results.files import PAGE, with_suffix
    from varmatch.results.result import find_runs

    runs = find_runs(prefix)
    for label, run in runs.items():
        with terminal.progress_bar() as progress:
            found = varmatch.diagnose(run, reads, reference, threads=threads, progress=progress)
        if label:
            click.echo(f"\n{label}")
        _print_causes(found.summary["counts"]["*"])
    if "" not in runs:
        varmatch.report(prefix, with_suffix(prefix, PAGE))


def _print_causes(counts: dict[str, dict[str, int]]) -> None:
    if counts:
        types = sorted(counts, reverse=True)
        rows = ([cause, *(counts[own][cause] for own in types)] for cause in counts[types[0]])
        terminal.print_table(["Cause", *types], rows)
    else:
        click.echo("The passing calls have no error to diagnose.")
