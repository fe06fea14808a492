"""Flags that several commands share, and what carries out those that store a run."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import click

from strata.errors import InputError
from varmatch.options import MAX_PLOIDY, Counting, parse_binnings

if TYPE_CHECKING:
    from varmatch.results.result import Result

F = TypeVar("F", bound=Callable[..., Any])

_DEFAULT_STORE = "[default: $VARMATCH_STORE, or ~/.local/share/varmatch/runs.db]"
_STORES = "A SQLite file, or the URL of PostgreSQL or of a running service"
_DESCRIBING = ("name", "sample", "pipeline", "version", "time", "labels", "accepted")
_PASSWORD = re.compile(r"(://[^:/]*:).*(?=@)|([?&]\w*password=)[^&]*")


def command_line() -> list[str]:
    """The words of this invocation, for a run's provenance."""
    return ["varmatch", *click.get_current_context().find_root().obj]


def without_passwords(words: Sequence[str]) -> list[str]:
    """A command line that is fit to be recorded in a run's files."""
    return [_PASSWORD.sub(r"\1\2***", word) for word in words]


def _by_name(_: click.Context, flag: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    named: dict[str, str] = {}
    for text in values:
        name, _colon, value = text.partition(":")
        if not name or not value or name in named:
            raise click.BadParameter(f"{text!r} is not {flag.metavar} with a name of its own")
        named[name] = value
    return named


def _windows(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[Any]:
    pairs = [value.split(":") for value in values]
    if not all(len(pair) == 2 and all(map(str.isdecimal, pair)) for pair in pairs):
        raise click.BadParameter("write N variants in W bases as N:W, such as 3:20")
    return [(int(variants), int(bases)) for variants, bases in pairs]


def _binnings(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[str]:
    try:
        return list(map(str, parse_binnings(values)))
    except InputError as error:
        raise click.BadParameter(str(error)) from error


def _joined(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> str | None:
    return ",".join(values) if values else None


def _labels(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for text in values:
        key, equals, value = text.partition("=")
        if not key or not equals or labels.setdefault(key, value) != value:
            raise click.BadParameter(f"{text!r} is not KEY=VALUE with a key of its own")
    return labels


def _time(_: click.Context, __: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter("write it as 2026-03-01 or 2026-03-01T02:30:00+01:00") from None


def combine(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


flag = partial(click.option, is_flag=True)
named_option = partial(click.option, multiple=True, callback=_by_name)
reference = click.option(
    "-r", "--reference", required=True, metavar="FASTA", help="Or an SDF; needs no index."
)
output_option = partial(click.option, "-o", "--output", required=True)
output = output_option(metavar="PREFIX", help="Write the files as PREFIX.*.")
threads = click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="[default: every CPU it may use]"
)
ploidy = click.option(
    "--ploidy",
    type=click.IntRange(1, MAX_PLOIDY),
    default=2,
    metavar="N",
    help="How many haplotypes the sample has.  [default: 2]",
)
skipping = combine(
    flag("--skip-bad-genotypes", help="Go on however many GTs name no ALT."),
    flag("--skip-unusable", help="Go on however many calls are malformed or polyploid."),
)
strata = combine(
    click.option(
        "--stratification", metavar="TSV", help="A manifest of strata: name, tab, BED file."
    ),
    named_option(
        "--stratification-region",
        "strata",
        metavar="NAME:BED",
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
    flag("--dense", help="Add strata of the truth's dense windows."),
    click.option(
        "--dense-window",
        "dense_windows",
        multiple=True,
        metavar="N:W",
        callback=_windows,
        help="Also add the windows with N truth variants in W bases. Repeatable.",
    ),
    click.option(
        "--stratify-by",
        multiple=True,
        metavar="FIELD:EDGES",
        callback=_binnings,
        help="Add bins of QUAL, LENGTH, VAF, INFO.X, FORMAT.X or X, as in DP:10,20. Repeatable.",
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


labels_option = partial(click.option, multiple=True, metavar="KEY=VALUE", callback=_labels)
time_option = partial(click.option, metavar="TIME", callback=_time)
adding_option = partial(click.option, "--store", is_flag=False, flag_value="", metavar="[URL]")
"""--store where it is optional, and without a URL means the default store."""
store = click.option("--store", metavar="URL", help=f"{_STORES}. {_DEFAULT_STORE}")


def describing(prefix: str = "") -> Callable[[Any], Any]:
    """The description of Store.add. A prefix keeps them apart from a command's own flags."""
    key = prefix.replace("-", "_")
    text_option = partial(click.option, metavar="TEXT")
    return combine(
        text_option(f"--{prefix}name", help="The stored run's name.  [default: its prefix]"),
        text_option(f"--{prefix}sample", help="Its sample.  [default: the query's]"),
        text_option(f"--{prefix}pipeline", help="The pipeline that made the calls."),
        text_option(f"--{prefix}version", help="That pipeline's version."),
        time_option(
            f"--{prefix}time",
            help="ISO 8601, in UTC unless it names a zone.  [default: when it was compared]",
        ),
        labels_option(
            f"--{prefix}label", f"{key}labels", help="Anything else to find it by. Repeatable."
        ),
        click.option(
            "--accepted/--not-accepted",
            f"{key}accepted",
            default=None,
            help="Whether it may be a gate's baseline.  [default: a new run is accepted]",
        ),
    )


storing = combine(
    adding_option(help=f"Add the run to a store. {_STORES}. {_DEFAULT_STORE}"),
    describing("run-"),
)


@contextmanager
def storage(flags: dict[str, Any]) -> Iterator[Callable[[Mapping[str, "Result"]], None]]:
    """Take the flags of `storing` out of `flags`, and give a function that adds results by label.

    The store and the description are checked on entry, before any time is spent on a comparison.
    """
    url = flags.pop("store")
    description = {name: flags.pop(f"run_{name}") for name in _DESCRIBING}
    if url is None:
        if any(value not in (None, {}) for value in description.values()):
            raise click.UsageError("--run-* and --accepted describe a stored run; add --store.")
        yield lambda results: None
        return
    from varmatch.history import open_store
    from varmatch.history.runs import Description

    Description(**{name: value for name, value in description.items() if name != "accepted"})
    with open_store(url) as opened:
        opened.check_writing()

        def add(results: Mapping[str, "Result"]) -> None:
            for query, result in results.items():
                run_id = opened.add(result, **_for_query(description, query))
                click.echo(f"Stored {result.prefix.name} as run {run_id}.", err=True)

        yield add


def _for_query(description: dict[str, Any], query: str) -> dict[str, Any]:
    """Each of several queries is a pipeline of its own, and has a label that tells it apart."""
    if not query:
        return description
    return description | {
        "name": description["name"] and f"{description['name']}.{query}",
        "pipeline": description["pipeline"] or query,
        "labels": {"query": query} | description["labels"],
    }
