"""The commands that take the flags of hap.py and vcfeval."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import click

from strata.errors import Code, InputError
from varmatch.cli import options, terminal
from varmatch.options import Running
from varmatch.text import text_table

# Such a command leaves all its words to a parser of its own.
_PASS_THROUGH = {"ignore_unknown_options": True, "help_option_names": []}
_HAPPY_REMEDIES = {Code.BAD_SAMPLE: "Give a file and not a pipe, and its first sample is used"}


@click.command(context_settings=_PASS_THROUGH)
@click.argument("words", nargs=-1, type=click.UNPROCESSED)
def happy(words: tuple[str, ...]) -> None:
    """Stand in for hap.py: its flags, defaults and files."""
    from varmatch.compat.happy.flags import parse
    from varmatch.compat.happy.run import run_happy

    flags = parse(words)
    with (
        _rewording("--mode UVT", "--set-gt", _HAPPY_REMEDIES),
        _logging_to(flags.logfile, flags.quiet),
        terminal.progress_bar() as bar,
    ):
        progress = None if flags.quiet else bar
        running = Running(threads=flags.threads, progress=progress, command=options.command_line())
        result = run_happy(flags, running)
    if flags.quiet:
        return
    _print_summary(result.path(".summary.csv"))
    if flags.verbose:
        click.echo()
        terminal.print_summary(result.runinfo)
    else:
        for line in terminal.skipped_lines(result.runinfo):
            click.echo(line, err=True)


@click.command(context_settings=_PASS_THROUGH)
@click.argument("words", nargs=-1, type=click.UNPROCESSED)
def vcfeval(words: tuple[str, ...]) -> None:
    """Stand in for rtg vcfeval: its flags, defaults and files."""
    from varmatch.compat.vcfeval.flags import parse
    from varmatch.compat.vcfeval.run import run_vcfeval

    flags = parse(words)
    with _rewording("--roc", "--vcf-score-field", {}), terminal.progress_bar() as progress:
        running = Running(threads=flags.threads, progress=progress, command=options.command_line())
        summary = run_vcfeval(flags, running)
    click.echo(summary, nl=False)


@contextmanager
def _rewording(usual: str, own: str, remedies: Mapping[Code, str]) -> Iterator[None]:
    """Remedies name the flags of `compare`. Replaces one such flag, and some whole remedies."""
    try:
        yield
    except InputError as error:
        error.remedy = remedies.get(error.code, error.remedy.replace(usual, own))
        raise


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
    from varmatch.results.tables import SUMMARY, read_rows

    rows = (list(map(_shown, row.cells.values())) for row in read_rows(path))
    click.echo("\n".join(["Benchmarking Summary:", *text_table([SUMMARY, *rows])]))


def _shown(cell: str) -> str:
    return f"{float(cell):.6f}" if "." in cell else cell or "NaN"
