"""HTML pages from the templates. Every value is escaped, and a page needs no other file."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment

_PACKAGE = Path(__file__).parents[1]
_INSTALLED, _CHECKOUT = _PACKAGE / "templates", _PACKAGE.parent / "templates"
_TEMPLATES = _INSTALLED if (_INSTALLED / "base.html").is_file() else _CHECKOUT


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
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        optimized=False,  # Folding constants takes longer than it saves in one rendering.
    )
    pages.filters |= {"count": count, "percent": percent}
    pages.globals["asset"] = lambda name: Markup((_TEMPLATES / name).read_text("utf-8"))
    return pages
