"""HTML pages from the templates. Every value is escaped, and a page needs no other file."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jinja2 import BytecodeCache, Environment

_PACKAGE = Path(__file__).parents[1]
_INSTALLED, _CHECKOUT = _PACKAGE / "templates", _PACKAGE.parent / "templates"
_TEMPLATES = _INSTALLED if (_INSTALLED / "base.html").is_file() else _CHECKOUT
_COMPILED = Path(__file__).with_name("__pycache__")
_SYNTAX: dict[str, Any] = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}


def render(template: str, /, **context: object) -> str:
    """Fill in a template, named by its path below templates/. A missing value is an error."""
    return environment().get_template(template).render(context)


def count(value: float | None) -> str:
    return "n/a" if value is None or value != value else f"{value:,.0f}"


def percent(value: float | None, digits: int = 2) -> str:
    """Only 1 reads as 100% and only 0 as 0%, so that rounding hides no error."""
    if value is None or value != value:
        return "n/a"
    step = 10**-digits
    shown = min(max(100 * value, step), 100 - step) if 0 < value < 1 else 100 * value
    return f"{shown:.{digits}f}%"


@cache
def environment() -> Environment:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    pages = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        undefined=StrictUndefined,
        auto_reload=False,
        bytecode_cache=_compiled_templates(),
        **_SYNTAX,
    )
    pages.filters |= {"count": count, "percent": percent}
    pages.globals["asset"] = lambda name: Markup((_TEMPLATES / name).read_text("utf-8"))
    return pages


def _compiled_templates() -> BytecodeCache:
    """Compiling takes ten times as long as filling in, so the code is kept where Python's own is.

    Whoever can write there can change the program anyway, which is not so of the shared cache.
    """
    import jinja2
    from jinja2.bccache import Bucket

    class Compiled(jinja2.FileSystemBytecodeCache):
        def get_source_checksum(self, source: str) -> str:
            return super().get_source_checksum(f"{jinja2.__version__}{_SYNTAX}{source}")

        def load_bytecode(self, bucket: Bucket) -> None:
            with suppress(Exception):  # A damaged file is compiled again.
                super().load_bytecode(bucket)

        def dump_bytecode(self, bucket: Bucket) -> None:
            with suppress(OSError):
                _COMPILED.mkdir(exist_ok=True)
                super().dump_bytecode(bucket)

    return Compiled(str(_COMPILED), "template.%s.pyc")
