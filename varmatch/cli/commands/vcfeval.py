import click

from varmatch.cli import options, terminal
from varmatch.compat.arguments import PASS_THROUGH, rewording

_OWN_FLAGS = {"--roc": "--vcf-score-field"}


@click.command("vcfeval", context_settings=PASS_THROUGH)
@click.argument("words", nargs=-1, type=click.UNPROCESSED)
def command(words: tuple[str, ...]) -> None:
    """Stand in for rtg vcfeval: its flags, defaults and files."""
    from varmatch.compat.vcfeval.flags import Vcfeval, parse
    from varmatch.compat.vcfeval.run import run_vcfeval
    from varmatch.options import Running

    flags = parse(words)
    threads = flags.pop("threads")
    with rewording(_OWN_FLAGS), terminal.progress_bar() as progress:
        running = Running(threads=threads, progress=progress, command=options.command_line())
        summary = run_vcfeval(Vcfeval(**flags), running)
    click.echo(summary, nl=False)
