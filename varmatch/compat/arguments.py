"""Parses flags as the originals do: argparse, unlike click, takes unambiguous prefixes."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import click

from varmatch.compat.shims import shim_name
from varmatch.version import __version__

N = TypeVar("N", int, float)

VERSION = f"varmatch-{__version__}"
"""One word, for where an original has its number."""
REMEDIES = {"bad_genotype": "Fix such records", "polyploid": "Use `varmatch compare --ploidy N`"}
"""For unusable records, since no stand-in has --skip-bad-genotypes or --ploidy."""
_PRODUCTS = {"hap.py": "Hap.py", "rtg": "Product: RTG Tools"}


def banner() -> str | None:
    """Under a shim, the line in which its original gives its version."""
    name = shim_name()
    return name and f"{_PRODUCTS.get(name, name)} {VERSION}"


class Parser(argparse.ArgumentParser):
    def __init__(self, name: str, description: str) -> None:
        epilog = "docs/switching.md lists every difference."
        super().__init__(f"varmatch {name}", description=description, epilog=epilog)
        version = banner() or f"varmatch {__version__}"
        self.add_argument("-v", "--version", action="version", version=version)

    def flag(self, *names: str, help: str, **options: Any) -> None:
        self.add_argument(*names, action="store_true", help=help, **options)

    def skip_unusable(self) -> None:
        """Our own flag, since only we refuse such a file."""
        self.flag("--skip-unusable", help="go on however many calls are malformed or polyploid")

    def ignore(self, *names: str, takes_value: bool = True) -> None:
        """Accept a flag that cannot matter here."""
        action = "store" if takes_value else "store_true"
        self.add_argument(*names, action=action, dest="ignored", help=argparse.SUPPRESS)

    def refuse(self, *names: str, remedy: str) -> None:
        class Refusal(argparse.Action):
            def __call__(self, parser: Any, _: Any, __: Any, flag: str | None = None) -> None:
                parser.error(f"{flag} is not supported. {remedy}.")

        self.add_argument(*names, action=Refusal, nargs="?", help=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        raise click.UsageError(message)

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        raise click.exceptions.Exit(status)


def within(kind: Callable[[str], N], low: float, high: float = float("inf")) -> Callable[[str], N]:
    def number(text: str) -> N:
        value = kind(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text} is not between {low} and {high}")
        return value

    return number


distance = within(int, 0, 2**31 - 1)


def named_path(separator: str) -> Callable[[str], tuple[str, str]]:
    def pair(text: str) -> tuple[str, str]:
        name, _, path = text.partition(separator)
        if not name or not path:
            raise argparse.ArgumentTypeError(f"{text!r} is not NAME{separator}BED")
        return name, path

    return pair


def commas(text: str) -> list[str]:
    return [word for word in text.split(",") if word]
