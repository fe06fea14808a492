"""The commands that take the flags of hap.py and vcfeval."""

import csv
import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import click

from strata.errors import Code
from varmatch.cli import options, terminal
from varmatch.compat.arguments import PASS_THROUGH, rewording
from varmatch.text import text_table

_HAPPY_FLAGS = {"--mode UVT": "--set-gt"}
_HAPPY_REMEDIES = {Code.BAD_SAMPLE: "Give a file and not a pipe, and its first sample is used"}


@click.command(context_settings=PASS_THROUGH)
@click.argument("words", nargs=-1, type=click.UNPROCESSED)
def happy(words: tuple[str, ...]) -> None:
    """Stand in for hap.py: its flags, defaults and files."""
    from varmatch.compat.happy.flags import Happy, parser
    from varmatch.compat.happy.run import run_happy
    from varmatch.options import Running

    flags = parser().parse(words)
    threads, logfile, verbose, quiet = map(flags.pop, ("threads", "logfile", "verbose", "quiet"))
    with (
        rewording(_HAPPY_FLAGS, _HAPPY_REMEDIES),
        _logging_to(logfile, quiet),
        terminal.progress_bar() as progress,
    ):
        running = Running(
            threads=threads, progress=None if quiet else progress, command=options.command_line()
        )
        result = run_happy(Happy(**flags), running)
    if not quiet:
        _print_summary(result.path(".summary.csv"))
    if verbose and not quiet:
        click.echo()
        terminal.print_summary(result.runinfo)
    elif not quiet:
        for line in terminal.skipped_lines(result.runinfo):
            click.echo(line, err=True)


@contextmanager
def _logging_to(logfile: str | None, quiet: bool) -> Iterator[None]:
    log = logging.getLogger("varmatch")
    usual = log.handlers
    with closing(logging.FileHandler(logfile) if logfile else logging.NullHandler()) as handler:
        log.handlers = [handler] if logfile or quiet else usual
        try:
            yield
        finally:
            log.handlers = usual


def _print_summary(path: Path) -> None:
    """As hap.py prints it, for scripts that read stdout."""
    titles, *rows = csv.reader(path.read_text().splitlines())
    table = [titles, *([_shown(cell) for cell in row] for row in rows)]
    click.echo("\n".join(["Benchmarking Summary:", *text_table(table)]))


def _shown(cell: str) -> str:
    return f"{float(cell):.6f}" if "." in cell else cell or "NaN"


_VCFEVAL_FLAGS = {"--roc": "--vcf-score-field"}


@click.command(context_settings=PASS_THROUGH)
@click.argument("words", nargs=-1, type=click.UNPROCESSED)
def vcfeval(words: tuple[str, ...]) -> None:
    """Stand in for rtg vcfeval: its flags, defaults and files."""
    from varmatch.compat.vcfeval.flags import Vcfeval, parse
    from varmatch.compat.vcfeval.run import run_vcfeval
    from varmatch.options import Running

    flags = parse(words)
    threads = flags.pop("threads")
    with rewording(_VCFEVAL_FLAGS, {}), terminal.progress_bar() as progress:
        running = Running(threads=threads, progress=progress, command=options.command_line())
        summary = run_vcfeval(Vcfeval(**flags), running)
    click.echo(summary, nl=False)
