"""What the commands on stored runs have in common."""

import json
from functools import partial
from typing import TYPE_CHECKING

import click

from varmatch.cli import options

if TYPE_CHECKING:
    from varmatch.history import History

as_json = options.flag("--json", "as_json", help="Print JSON instead of a table.")
run_id = click.argument("run_id", metavar="ID", type=int)
_text = partial(click.option, metavar="TEXT")
choosing = options.combine(
    _text("--name", help="Only runs of this name."),
    _text("--sample", help="Only runs of this sample."),
    _text("--pipeline", help="Only runs of this pipeline."),
    _text("--version", help="Only runs of this version."),
    options.labels_option("--label", "labels", help="Only runs with this label. Repeatable."),
    click.option(
        "--accepted/--not-accepted", default=None, help="Only runs with or without the mark."
    ),
    options.time_option("--since", help="From this time."),
    options.time_option("--until", help="Before this time."),
)


def open_history(url: str | None, create: bool = False) -> "History":
    from varmatch.history import open_store

    return open_store(url, create=create)


def print_json(value: object) -> None:
    click.echo(
        json.dumps(value, indent=2, default=lambda time: time.isoformat().replace("+00:00", "Z"))
    )
