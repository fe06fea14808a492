"""`varmatch batch`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from varmatch.cli import BAD_INPUT, options, terminal
from varmatch.cli.benchmark import compare
from varmatch.options import COMPARE_OPTIONS

if TYPE_CHECKING:
    from varmatch.cohort.report import Cohort

_MOST_LISTED = 20
_FOR_EVERY_ROW = COMPARE_OPTIONS.keys() - {"output", "threads"}


@click.command()
@click.argument("sheet")
@options.output_option(metavar="DIR", help="For DIR/<name>.* and DIR/cohort.*.")
@options.flag("--force", help="Compare every row again, even if nothing changed.")
@options.flag("--keep-going", help="If a file is missing, fail its rows and run the others.")
@options.adding_option(
    help="Add the runs to a store: a SQLite file, PostgreSQL or service URL, or the default one."
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on Dask, a row on each thread of each worker."
)
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="Rows at once on this machine.  [default: as many as threads and memory allow]",
)
@options.threads
@click.option("-r", "--reference", metavar="FASTA", help="For the rows that name none.")
def batch(sheet: str, output: str, store: str | None, **flags: Any) -> int:
    """Compare every row of a sheet, and mark the outliers.

    SHEET is a CSV or TSV file with the columns name, truth, query and reference, and optionally
    confident, targets, stratification, truth_sample, query_sample, group, sample, pipeline, version
    and labels (KEY=VALUE;KEY=VALUE). Its paths are relative to itself. The flags of `compare` hold
    for every row that has no cell to say otherwise.

    A rerun skips the rows that have not changed. A failed row does not stop the others, and makes
    the exit status 1.
    """
    from varmatch.cohort.batch import Batching, run_batch

    how = {
        name: flags.pop(name) for name in ("force", "keep_going", "scheduler", "jobs", "threads")
    }
    if how["scheduler"] is not None and how["jobs"]:
        raise click.UsageError("--jobs is for local runs; a cluster has its own size.")
    with ExitStack() as stack:
        if store is not None:
            from varmatch.history import open_store

            how["store"] = stack.enter_context(open_store(store))
            how["store"].check_writing()
        how["progress"] = stack.enter_context(terminal.progress_bar())
        how["command"] = options.without_passwords(options.command_line())
        cohort = run_batch(sheet, output, flags, Batching(**how))
    _print(cohort, output)
    if cohort.failures:
        failed = f"{len(cohort.failures):,} of {len(cohort.rows):,} rows failed"
        click.echo(f"varmatch: error: {failed}. Fix them and run the batch again.", err=True)
    return BAD_INPUT if cohort.failures else 0


batch.params += [flag for flag in compare.params if flag.name in _FOR_EVERY_ROW]


def _print(cohort: "Cohort", folder: str) -> None:
    """Every row of a small cohort; of a large one, those that need a look."""
    from varmatch.cohort.folder import COHORT, REPORT, TABLE
    from varmatch.cohort.outliers import METRICS
    from varmatch.reporting.templates import percent

    names = [row.name for row in cohort.rows]
    if len(names) > _MOST_LISTED:
        names = [*cohort.failures, *cohort.outliers]
    lines = []
    for name in names[:_MOST_LISTED]:
        outcome, marks = cohort.outcomes[name], cohort.outliers.get(name, {})
        status = "failed" if outcome.error else "outlier" if marks else "ok"
        rates = (percent(of.value(outcome)) + "*" * (of in marks) for of in METRICS)
        lines.append([name, status, *rates])
    if lines:
        terminal.print_table(["Name", "Status", *map(str, METRICS)], lines, 2)
        click.echo()
    skipped = sum(each.was_skipped and not each.error for each in cohort.outcomes.values())
    compared = len(cohort.rows) - skipped - len(cohort.failures)
    click.echo(
        f"{compared:,} compared, {skipped:,} skipped as unchanged, {len(cohort.failures):,} failed."
        f" Outliers (*): {len(cohort.outliers):,}. Rates are of PASS calls."
    )
    click.echo(f"Wrote {Path(folder, COHORT + TABLE)} and {Path(folder, COHORT + REPORT)}")
