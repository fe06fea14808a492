"""Flags that choose a store and describe a run, and the step that stores a finished run."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Any

import click

from varmatch.cli.options import combine

if TYPE_CHECKING:
    from varmatch.results.result import Result

_DEFAULT = "[default: $VARMATCH_STORE, or ~/.local/share/varmatch/runs.db]"
_DESCRIBING = ("name", "sample", "pipeline", "version", "time", "labels", "accepted")
_PASSWORD = re.compile(r"(://[^:/]*:).*(?=@)|([?&]\w*password=)[^&]*")


def labels_from(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for text in values:
        key, equals, value = text.partition("=")
        if not key or not equals or labels.setdefault(key, value) != value:
            raise click.BadParameter(f"{text!r} is not KEY=VALUE with a key of its own")
    return labels


def time_from(_: click.Context, __: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter("write it as 2026-03-01 or 2026-03-01T02:30:00+01:00") from None


store = click.option("--store", metavar="URL", help=f"A SQLite file or PostgreSQL URL. {_DEFAULT}")


def describing(prefix: str = "") -> Callable[[Any], Any]:
    """The description of Store.add. A prefix keeps them apart from a command's own flags."""

    def option(flag: str, name: str = "", **settings: Any) -> Callable[[Any], Any]:
        keyword = (prefix + (name or flag)).replace("-", "_")
        return click.option(f"--{prefix}{flag}", keyword, **{"metavar": "TEXT", **settings})

    return combine(
        option("name", help="The stored run's name.  [default: its prefix]"),
        option("sample", help="Its sample.  [default: the query's]"),
        option("pipeline", help="The pipeline that made the calls."),
        option("version", help="That pipeline's version."),
        option(
            "time",
            metavar="TIME",
            callback=time_from,
            help="ISO 8601, in UTC unless it names a zone.  [default: when it was compared]",
        ),
        option(
            "label",
            "labels",
            multiple=True,
            metavar="KEY=VALUE",
            callback=labels_from,
            help="Anything else to find it by. Repeatable.",
        ),
        click.option(
            "--accepted/--not-accepted",
            f"{prefix}accepted".replace("-", "_"),
            default=None,
            help="Whether it may be a gate's baseline.  [default: a new run is accepted]",
        ),
    )


storing = combine(
    click.option(
        "--store",
        is_flag=False,
        flag_value="",
        metavar="[URL]",
        help=f"Add the run to a store: a SQLite file or PostgreSQL URL. {_DEFAULT}",
    ),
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
    from varmatch.history import Store
    from varmatch.history.runs import Description

    Description(**{name: value for name, value in description.items() if name != "accepted"})
    with Store(url) as opened:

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


def without_passwords(words: Sequence[str]) -> list[str]:
    """A command line that is fit to be recorded in a run's files."""
    return [_PASSWORD.sub(r"\1\2***", word) for word in words]
