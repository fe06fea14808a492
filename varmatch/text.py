"""Tables as plain text, for the terminal and for text files."""

from collections.abc import Iterable, Sequence


def text_table(
    rows: Iterable[Sequence[str]], labels: int = 0, rule: str = "", gap: int = 2
) -> list[str]:
    """The lines of a table whose first `labels` columns are text, and the rest numbers.

    A `rule` underlines the first row. No cell is ever cut short.
    """
    table = list(rows)
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]
    lines = [_line(row, widths, labels, " " * gap) for row in table]
    if rule:
        lines.insert(1, rule * (sum(widths) + gap * (len(widths) - 1)))
    return lines


def _line(row: Sequence[str], widths: list[int], labels: int, gap: str) -> str:
    padding = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
    cells = enumerate(zip(row, padding, strict=True))
    return gap.join(cell + pad if at < labels else pad + cell for at, (cell, pad) in cells).rstrip()


def _width(text: str) -> int:
    """On a terminal, where a character of some scripts takes two columns."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
