"""Lays the reference, the records and the haplotypes of a site out in common columns."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from varmatch.explanation.haplotypes import Haplotypes, spell
from varmatch.explanation.site import FLANK, SIDES, Call, Edit, Site, shared_ends

GAP, ELISION = "-", "~"
_CONTEXT = 25  # Columns kept around each point of interest when a long stretch is cut short.


class AlignedRow(NamedTuple):
    label: str
    text: str
    divergence: int | None = None
    """The column of the first base that the other side's haplotype does not have."""


class Divergence(NamedTuple):
    haplotype: int
    position: int
    """Of the reference base at or before it, from 1."""
    truth: str
    query: str
    """What each side reads from there."""
    growth: int
    """How much longer the query's haplotype is."""


class Alignment(NamedTuple):
    first: int
    last: int
    """The reference positions drawn, from 1."""
    rows: list[AlignedRow]
    """The reference, a row for each called allele, and the haplotypes in pairs."""
    divergences: list[Divergence]

    def pieces(self, row: AlignedRow) -> Iterator[tuple[str, str]]:
        """A row as runs of columns: the "same" as the reference, "changed", or a "divergence"."""
        pairs = zip(row.text, self.rows[0].text.ljust(len(row.text)), strict=True)
        styles = ["same" if own in (" ", base) else "changed" for own, base in pairs]
        if row.divergence is not None:
            styles[row.divergence] = "divergence"
        end = 0
        for name, run in groupby(styles):
            start, end = end, end + len(list(run))
            yield name, row.text[start:end]


class _Grid:
    """Each reference base has a column, and before it as many as the longest insertion there."""

    def __init__(self, site: Site, tracks: Sequence[Sequence[Edit]]) -> None:
        self._site = site
        self._widths: Counter[int] = Counter()
        for edits in tracks:
            self._widths |= Counter({at: len(text) for at, text in self._inserted(edits).items()})
        steps = (self._widths[at] + 1 for at in range(len(site.bases) + 1))
        self._joints = [0, *accumulate(steps)]

    def column(self, position: int) -> int:
        """The first of those before a reference base."""
        return self._joints[position - self._site.start]

    def draw(self, edits: Sequence[Edit]) -> str:
        columns = [*self._site.bases, ""]
        for edit in edits:
            start, end = edit.start - self._site.start, edit.end - self._site.start
            columns[start:end] = edit.bases[: end - start].ljust(end - start, GAP)
        inserted = self._inserted(edits)
        for at, width in self._widths.items():
            columns[at] = inserted.get(at, "").ljust(width, GAP) + columns[at]
        return "".join(columns)

    def draw_allele(self, call: Call, edit: Edit) -> str:
        """Blank beyond the record's REF, but for what it inserts at either end."""
        text, inserted = self.draw([edit]), self._inserted([edit])
        start, end = call.start - self._site.start, call.end - self._site.start
        low = self._joints[start] + (0 if inserted.get(start) else self._widths[start])
        high = self._joints[end] + len(inserted.get(end, ""))
        return (" " * low + text[low:high]).ljust(len(text))

    def _inserted(self, edits: Sequence[Edit]) -> dict[int, str]:
        inserted: dict[int, str] = {}
        for edit in edits:
            at = edit.end - self._site.start
            inserted[at] = inserted.get(at, "") + edit.bases[edit.end - edit.start :]
        return inserted


def names(calls: Sequence[Call]) -> list[str]:
    """T1, T2 and so on for the truth's, and Q1 for the query's."""
    seen: Counter[str] = Counter()
    labels = []
    for call in calls:
        seen[call.side] += 1
        labels.append(f"{call.side[0].upper()}{seen[call.side]}")
    return labels


def align(site: Site, haplotypes: Haplotypes) -> Alignment:
    alleles = [
        (name, call, call.edit(allele, shift))
        for name, call in zip(names(site.calls), site.calls, strict=True)
        for allele in call.called()
        for shift in sorted(
            {own.shift for own in haplotypes.of(call) if own.allele == allele} or {0}
        )
    ]
    pairs = list(zip(*haplotypes.edits.values(), strict=True))
    grid = _Grid(site, [[edit] for *_, edit in alleles] + [own for pair in pairs for own in pair])
    rows = [AlignedRow("reference", grid.draw([]))]
    rows += (
        AlignedRow(f"record {name}", grid.draw_allele(call, edit)) for name, call, edit in alleles
    )
    divergences = []
    for number, pair in enumerate(pairs, 1):
        truth, query = (spell(site, edits) for edits in pair)
        shared = None if truth == query else shared_ends(truth, query)[0]
        for side, text in zip(SIDES, map(grid.draw, pair), strict=True):
            column = None if shared is None else _column_of(text, shared)
            rows.append(AlignedRow(f"{side} hap {number}", text, column))
        if shared is not None:
            position = _position(site, rows[0], min(row.divergence or 0 for row in rows[-2:]))
            reads = truth[shared : shared + FLANK], query[shared : shared + FLANK]
            divergences.append(Divergence(number, position, *reads, len(query) - len(truth)))
    marks = [grid.column(at) for call in site.calls for at in (call.start, call.end)]
    marks += (grid.column(edit.start) for _, call, edit in alleles if edit.start > call.pos)
    marks += (grid.column(call.end + 1) - 1 for call in site.calls)
    marks += (row.divergence for row in rows if row.divergence is not None)
    columns = _kept_columns(marks, len(rows[0].text))
    last = _position(site, rows[0], columns[-1])
    return Alignment(site.start + 1, last, [_cut(row, columns) for row in rows], divergences)


def _column_of(text: str, base: int) -> int:
    """Where a row has its base of this number; its last column if it has too few."""
    columns = [column for column, letter in enumerate(text) if letter != GAP]
    return columns[base] if base < len(columns) else len(text) - 1


def _position(site: Site, reference: AlignedRow, column: int) -> int:
    return max(site.start + len(reference.text[: column + 1].replace(GAP, "")), 1)


def _kept_columns(marks: list[int], width: int) -> list[int]:
    """From the first column to a flank past the last mark; -1 stands for a stretch left out."""
    columns: list[int] = []
    done, end = 0, min(max(marks, default=0) + FLANK, width)
    for mark in sorted({min(mark, end) for mark in marks} | {end}):
        if mark - done > 3 * _CONTEXT:
            columns += [*range(done, done + _CONTEXT), -1]
            done = mark - _CONTEXT
        columns += range(done, mark)
        done = mark
    return columns


def _cut(row: AlignedRow, columns: list[int]) -> AlignedRow:
    if -1 not in columns:
        return row._replace(text=row.text[: len(columns)])
    text = "".join(
        row.text[column] if column >= 0 else " " if row.text[before] == " " else ELISION
        for before, column in zip([0, *columns], columns, strict=False)
    )
    divergence = None if row.divergence is None else columns.index(row.divergence)
    return AlignedRow(row.label, text, divergence)
