"""Flags that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from varmatch.options import Counting

F = TypeVar("F", bound=Callable[..., Any])


def command_line() -> list[str]:
    """The words of this invocation, for a run's provenance."""
    return ["varmatch", *click.get_current_context().find_root().obj]


def _named_beds(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    beds: dict[str, str] = {}
    for value in values:
        name, _colon, path = value.partition(":")
        if not name or not path or name in beds:
            raise click.BadParameter(f"{value!r} is not NAME:BED with a name of its own")
        beds[name] = path
    return beds


def _windows(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[Any]:
    pairs = [value.split(":") for value in values]
    if not all(len(pair) == 2 and all(map(str.isdecimal, pair)) for pair in pairs):
        raise click.BadParameter("write N variants in W bases as N:W, such as 3:20")
    return [(int(variants), int(bases)) for variants, bases in pairs]


def _joined(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> str | None:
    return ",".join(values) if values else None


def combine(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


reference = click.option(
    "-r", "--reference", required=True, metavar="FASTA", help="The reference; needs no index."
)
output = click.option(
    "-o", "--output", required=True, metavar="PREFIX", help="Write the files as PREFIX.*."
)
threads = click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="[default: every CPU it may use]"
)
skip_unusable = click.option(
    "--skip-unusable", is_flag=True, help="Go on however many calls are malformed or polyploid."
)
strata = combine(
    click.option(
        "--stratification", metavar="TSV", help="A manifest of strata: name, tab, BED file."
    ),
    click.option(
        "--stratification-region",
        "strata",
        multiple=True,
        metavar="NAME:BED",
        callback=_named_beds,
        help="One more stratum. Repeatable.",
    ),
)
counting = combine(
    click.option(
        "-f", "--confident", metavar="BED", help="Where the truth is complete; outside is UNK."
    ),
    click.option("-T", "--targets", metavar="BED", help="Report only records in these regions."),
    click.option(
        "-l",
        "--location",
        "locations",
        multiple=True,
        metavar="REGION",
        callback=_joined,
        help="Report only records here, as chr1 or chr1:1000-2000. Repeatable.",
    ),
    strata,
    click.option("--dense", is_flag=True, help="Add strata of the truth's dense windows."),
    click.option(
        "--dense-window",
        "dense_windows",
        multiple=True,
        metavar="N:W",
        callback=_windows,
        help="Also add the windows with N truth variants in W bases. Repeatable.",
    ),
    click.option(
        "--roc-regions",
        multiple=True,
        metavar="STRATUM",
        help="Draw curves for this stratum too. Repeatable.",
    ),
    click.option(
        "--ci-alpha",
        type=click.FloatRange(0, 1, max_open=True),
        default=Counting.ci_alpha,
        metavar="ALPHA",
        help=f"Of the Jeffreys intervals; 0 leaves them out.  [default: {Counting.ci_alpha}]",
    ),
)
