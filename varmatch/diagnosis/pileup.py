"""`explain`, which can also draw the reads under the haplotypes that they fit best."""

from collections.abc import Iterator, Sequence

import numpy as np

from strata.io.fasta import Reference
from varmatch.diagnosis.evidence import distances
from varmatch.diagnosis.piles import Piece, Pile
from varmatch.diagnosis.reads import open_reads
from varmatch.diagnosis.tasks import Task, rules_of, stretches_of
from varmatch.explanation import lookup
from varmatch.explanation.alignment import ELISION, GAP, AlignedRow
from varmatch.explanation.explanation import Explanation, SiteDrawing
from varmatch.options import PathLike
from varmatch.results.errors import Error, as_error
from varmatch.results.files import VCF
from varmatch.results.records import read_region
from varmatch.results.result import Result, RunSource, find_result

_MOST_ROWS = 6  # Under one haplotype.
_WIDEST = 1_000  # Bases of a read that are drawn.
_KEY = (
    "Like reads share a row, counted by strand. A dot is the haplotype's base, * one that the reads"
    " lack, and + one that follows extra bases."
)


def explain(
    run: RunSource, place: str, reference: PathLike, reads: PathLike | None = None
) -> Explanation:
    """Show the records at CHROM:POS or CHROM:START-END, their haplotypes and their verdicts.

    With an indexed BAM or CRAM, also show its reads there, and the cause of each error.
    """
    explanation = lookup.explain(run, place, reference)
    if reads is not None and (drawing := explanation._drawing):
        _add_reads(drawing, explanation.haplotypes, find_result(run), reference, reads)
    return explanation


def _add_reads(
    drawing: SiteDrawing,
    haplotypes: dict[str, list[str]],
    run: Result,
    reference: PathLike,
    path: PathLike,
) -> None:
    site, alignment = drawing.site, drawing.alignment
    anchor = site.calls[site.focus[0]].start
    pile = Pile(
        max(site.start, anchor - _WIDEST // 2),
        min(alignment.last, anchor + _WIDEST // 2),
        anchor,
        {anchor: [0, 0]},
    )
    errors = _errors(run, drawing)
    with Reference(reference) as fasta:
        contigs = lookup.find_contigs(fasta, run, {site.contig})
        with open_reads(path, fasta, contigs) as reads:
            with reads.open() as file:
                reads.fill(file, site.contig, [pile])
            stretches = list(stretches_of(errors, fasta, contigs))
            findings = Task(run.path(VCF), reads, rules_of(run.runinfo), stretches)()
    rows = {row.label: row for row in alignment.rows}
    labels: dict[str, list[str]] = {}
    for side, texts in haplotypes.items():
        for number, text in enumerate(texts, 1):
            labels.setdefault(text, []).append(f"{side} hap {number}")
    labels.setdefault(site.bases, ["reference"])
    groups = _by_haplotype(pile.pieces, labels)
    for (text, (label, *_)), pieces in zip(labels.items(), groups, strict=True):
        row = AlignedRow(f"reads on {label}", rows[label].text)
        if pieces:
            alignment.rows.extend([row, *_read_rows(row, text, pieces)])
    (depth, poor), left = pile.depths[anchor], len(pile.pieces) - sum(map(len, groups))
    drawing.notes += [
        _KEY,
        f"{depth:,} reads cover {anchor + 1:,}. Not drawn are {poor:,} poorly mapped ones, and"
        f" {left:,} that fit both sides' haplotypes equally well.",
        *(
            f"{error.decision} at {error.pos:,}: {own.cause} (log odds {own.evidence.log_odds:+.1f}"
            " for the truth)."
            for error, own in zip(errors, findings, strict=True)
        ),
        *reads.warnings,
    ]


def _errors(run: Result, drawing: SiteDrawing) -> list[Error]:
    site, places = drawing.site, {call.pos for call in drawing.site.calls}
    found = map(as_error, read_region(run.path(VCF), site.contig, min(places) - 1, max(places)))
    return [own for own in found if own.pos in places and (own.in_pass or own.in_all)]


def _by_haplotype(pieces: Sequence[Piece], labels: dict[str, list[str]]) -> list[list[Piece]]:
    """A read that ties goes under the first, unless that would show it as taking a side."""
    sides = [frozenset(label.split()[0] for label in own) for own in labels.values()]
    groups: list[list[Piece]] = [[] for _ in labels]
    found = distances([piece.bases for piece in pieces], list(labels)).tolist()
    for piece, row in zip(pieces, found, strict=True):
        best = [at for at, distance in enumerate(row) if distance == min(row)]
        if len({sides[at] for at in best}) == 1:
            groups[best[0]].append(piece)
    return groups


def _read_rows(row: AlignedRow, haplotype: str, pieces: Sequence[Piece]) -> Iterator[AlignedRow]:
    """Reads that differ from the haplotype in the same way share a row, the commonest first."""
    columns = _columns(row.text, haplotype)
    alike: dict[tuple[tuple[int, str], ...], list[tuple[Piece, dict[int, str]]]] = {}
    for piece in pieces:
        found = _marks(piece.bases[:_WIDEST], haplotype)
        marks = {columns[at]: own for at, own in found.items() if at in columns}
        key = tuple(item for item in marks.items() if item[1] != ".")
        alike.setdefault(key, []).append((piece, marks))
    groups = sorted(alike.values(), key=len, reverse=True)
    for group in groups[:_MOST_ROWS]:
        marks = {column: mark for _, own in group for column, mark in own.items()}
        text = "".join(marks.get(column, " ") for column in range(len(row.text)))
        yield AlignedRow(_strands([piece for piece, _ in group]), text)
    if rest := [piece for group in groups[_MOST_ROWS:] for piece, _ in group]:
        yield AlignedRow(_strands(rest), "(others)")


def _strands(pieces: Sequence[Piece]) -> str:
    reverse = sum(piece.is_reverse for piece in pieces)
    return f"{len(pieces) - reverse:>4}+ {reverse:>3}-"


def _columns(text: str, haplotype: str) -> dict[int, int]:
    """Where a row has each of its haplotype's bases that it draws."""
    found: dict[int, int] = {}
    first = done = 0
    for part in text.split(ELISION):
        columns = [first + at for at, letter in enumerate(part) if letter != GAP]
        done = max(haplotype.find(part.replace(GAP, ""), done), done)
        found.update(enumerate(columns, done))
        first, done = first + len(part) + 1, done + len(columns)
    return found


def _marks(piece: str, haplotype: str) -> dict[int, str]:
    """A mark for each base of the haplotype under the piece. Only a drawing needs the path."""
    letters = np.frombuffer(haplotype.encode(), np.uint8)
    steps = np.arange(len(letters) + 1, dtype=np.int16)
    costs = np.zeros((len(piece) + 1, len(steps)), np.int16)
    for row, code in enumerate(piece.encode(), 1):
        own = costs[row - 1] + 1
        np.minimum(
            own[1:], costs[row - 1, :-1] + ((letters != code) & (code != ord("N"))), out=own[1:]
        )
        costs[row] = np.minimum.accumulate(own - steps) + steps
    marks, row, at = {}, len(piece), len(letters) - int(costs[-1, ::-1].argmin())
    while row:
        base = piece[row - 1]
        if at and costs[row, at] == costs[row - 1, at - 1] + (base not in (haplotype[at - 1], "N")):
            row, at = row - 1, at - 1
            marks[at] = "." if base in (haplotype[at], "N") else base
        elif costs[row, at] == costs[row - 1, at] + 1:
            row, marks[at] = row - 1, "+"
        else:
            at -= 1
            marks[at] = "*"
    return marks
