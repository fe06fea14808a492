"""The commands that take the flags of hap.py, rtg and their companions, and their shims."""

import logging
import os
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click

from strata.errors import Code, InputError
from varmatch.cli import options, terminal
from varmatch.options import Running
from varmatch.text import text_table

_HAPPY_REMEDIES = {Code.BAD_SAMPLE: "Give a file and not a pipe, and its first sample is used"}


def _stand_in(function: Callable[[tuple[str, ...]], None]) -> click.Command:
    """Such a command leaves all its words to a parser of its own."""
    settings = {"ignore_unknown_options": True, "help_option_names": []}
    words = click.argument("words", nargs=-1, type=click.UNPROCESSED)
    return click.command(context_settings=settings)(words(function))


@click.command()
@click.argument("folder", metavar="DIR")
def shims(folder: str) -> None:
    """Write hap.py, pre.py, qfy.py, som.py and rtg, which run varmatch.

    With DIR first on PATH, a pipeline that calls those runs as it is.
    """
    from varmatch.compat.shims import write_shims

    names = ", ".join(path.name for path in write_shims(folder))
    click.echo(f"Wrote {names}. To use them:", err=True)
    click.echo(f'export PATH={shlex.quote(os.path.abspath(folder))}:"$PATH"')


@_stand_in
def happy(words: tuple[str, ...]) -> None:
    """Stand in for hap.py: its flags, defaults and files."""
    from varmatch.compat.arguments import banner
    from varmatch.compat.happy.flags import parse
    from varmatch.compat.happy.run import run_happy

    flags = parse(words)
    if first_line := banner():
        click.echo(first_line)
    with _rewording("--mode UVT", "--set-gt", _HAPPY_REMEDIES), _running(flags) as running:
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


@_stand_in
def prepy(words: tuple[str, ...]) -> None:
    """Stand in for pre.py: select, decompose and left-align records."""
    from varmatch.compat.happy.prepy import parse, run_prepy

    flags = parse(words)
    with _running(flags) as running:
        run_prepy(flags, running)


@_stand_in
def qfy(words: tuple[str, ...]) -> None:
    """Stand in for qfy.py: count the decisions of an annotated VCF."""
    from varmatch.compat.happy.qfy import parse, run_qfy

    flags = parse(words)
    with _running(flags) as running:
        run_qfy(flags, running)
    if not flags.quiet:
        _print_summary(Path(f"{flags.output}.summary.csv"))


@_stand_in
def sompy(words: tuple[str, ...]) -> None:
    """Stand in for som.py: its flags, region rule and files."""
    from varmatch.compat.sompy.flags import parse
    from varmatch.compat.sompy.run import run_sompy

    flags = parse(words)
    with _running(flags) as running:
        table = run_sompy(flags, running)
    if not flags.quiet:
        columns = (own.tolist() for own in table.values())
        rows = (list(map(_shown_number, row)) for row in zip(*columns, strict=True))
        click.echo("\n".join(["", *text_table([list(table), *rows])]))


@_stand_in
def vcfeval(words: tuple[str, ...]) -> None:
    """Stand in for rtg vcfeval: its flags, defaults and files."""
    _evaluate(words)


def _evaluate(words: Sequence[str]) -> None:
    from varmatch.compat.vcfeval.flags import parse
    from varmatch.compat.vcfeval.run import run_vcfeval

    flags = parse(words)
    with _rewording("--roc", "--vcf-score-field", {}), terminal.progress_bar() as progress:
        running = Running(threads=flags.threads, progress=progress, command=options.command_line())
        summary = run_vcfeval(flags, running)
    click.echo(summary, nl=False)


@_stand_in
def rtg(words: tuple[str, ...]) -> None:
    """Stand in for rtg: vcfeval, format, index, bgzip and version."""
    from varmatch.compat.rtg import COMMANDS, parse_command

    name, rest = parse_command(words)
    if name == "vcfeval":
        _evaluate(rest)
    else:
        click.echo(COMMANDS[name](rest), nl=False)


@contextmanager
def _running(flags: Any) -> Iterator[Running]:
    """By the flags that hap.py and its companions share."""
    with _logging_to(flags.logfile, flags.quiet), terminal.progress_bar() as bar:
        progress = None if flags.quiet else bar
        yield Running(threads=flags.threads, progress=progress, command=options.command_line())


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


def _shown_number(value: object) -> str:
    return f"{value:.6f}".replace("nan", "NaN") if isinstance(value, float) else str(value)
