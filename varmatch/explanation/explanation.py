"""One site, drawn and put in plain words, which `explain` prints and the report draws."""

from collections.abc import Iterator, Sequence
from typing import Any

from varmatch.explanation.alignment import ELISION, AlignedRow, Divergence, align, names
from varmatch.explanation.haplotypes import Copy, contradict, phase, spell
from varmatch.explanation.site import SIDES, Call, Site
from varmatch.text import text_table

_WIDTH = 80
_LONGEST_ALLELE = 24
_ERRORS = {
    ("FN", "."): "missed: the query has no call here",
    ("FP", "."): "spurious: the truth has no variant here",
    ("FN", "am"): "right allele, wrong genotype",
    ("FP", "am"): "right allele, wrong genotype",
    ("FN", "lm"): "wrong allele: the query calls something else here or close by",
    ("FP", "lm"): "wrong allele: the truth has something else here or close by",
}


def _verdict(call: Call, calls: Sequence[Call], by_alleles: bool) -> str:
    """`calls` holds the rest of its group."""
    if call.decision == ".":
        return "symbolic, and so left to the sequence score"
    if call.decision == "UNK":
        return "outside the confident regions, not assessed"
    if call.decision != "TP" and call.outbid_by:
        return _outbid(call)
    if call.decision != "TP":
        words = _ERRORS[call.decision, call.kind]
        return words if call.passes or call.side == "truth" else f"{words} (filtered out)"
    spellings = {
        (other.pos, other.ref, *sorted(map(other.edit, other.called())))
        for other in calls
        if other.group == call.group
    }
    words = "match"
    if len(spellings) > 1:
        words += f": the same {'alleles' if by_alleles else 'haplotypes'}, written differently"
    elif call.kind == "am":
        words += ": right allele, and this mode ignores the genotype"
    if call.outbid_by:
        return f"{words}, and {_others(call)} match it too"
    return words if call.passes else f"{words}, but the call is filtered out"


def _outbid(call: Call) -> str:
    is_filtered = call.outbid_by == "filter"
    winners, where = (
        ("filtered", "in the PASS rows") if is_filtered else ("lower-scoring", "on the curves")
    )
    loss = "took its match" if call.side == "query" else "won the matching here"
    return f"outbid: {winners} calls {loss}; among {_others(call)} it is a TP, as {where}"


def _others(call: Call) -> str:
    """The calls that match an outbid record."""
    if call.outbid_by == "filter":
        return "the passing calls"
    score = "have a score" if call.outbid_below is None else f"score above {call.outbid_below:g}"
    return f"the passing calls that {score}"


def _describe_reading(name: str, copies: Sequence[Copy], has_several: bool) -> Iterator[str]:
    """Where a record is not drawn as it might be taken at first sight.

    `has_several` says that a haploid call would be on more haplotypes than one.
    """
    if any(copy.shift for copy in copies):
        yield f"{name}'s indel is placed further left in the repeat that its REF spans."
    if has_several and len(copies) == 1 and copies[0].call.gt.isdigit():
        yield f"{name} is haploid, and is drawn on the one copy that has room for it."


def _headline(verdicts: Sequence[str]) -> str:
    """For several records: each distinct verdict once."""
    by_name: dict[str, str] = {}
    for words in verdicts:
        by_name.setdefault(words.split(":")[0].removesuffix(" (filtered out)"), words)
    return "; ".join(by_name.values())


def _describe_divergences(divergences: Sequence[Divergence], haplotypes: int) -> Iterator[str]:
    """Haplotypes that part in the same way are named together."""
    alike: dict[Divergence, list[str]] = {}
    for own in divergences:
        alike.setdefault(own._replace(haplotype=0), []).append(str(own.haplotype))
    for divergence, (*others, last) in alike.items():
        which = f"haplotypes {', '.join(others)} and {last}" if others else f"haplotype {last}"
        if others and len(others) + 1 == haplotypes:
            which = "both haplotypes" if haplotypes == 2 else "all haplotypes"
        yield _describe(divergence, which)


def _describe(divergence: Divergence, which: str) -> str:
    size = abs(divergence.growth)
    length = f"{size:,} base{'s' * (size != 1)} {'longer' if divergence.growth > 0 else 'shorter'}"
    if not divergence.truth or not divergence.query:
        return f"On {which} the query is {length}; the two read alike as far as they are drawn."
    text = f"On {which} they part at {divergence.position:,}: the truth reads {divergence.truth}"
    overall = f" In all, the query is {length}." if size else ""
    return f"{text} and the query {divergence.query}.{overall}"


class SiteDrawing:
    """`by_alleles` is for a run that ignored genotypes."""

    def __init__(self, site: Site, by_alleles: bool, ploidy: int = 2) -> None:
        self._ploidy = ploidy
        self.site, self.names, self._by_alleles = site, names(site.calls), by_alleles
        self.verdicts = [_verdict(call, site.calls, by_alleles) for call in site.calls]
        self.haplotypes = phase(site, by_alleles, ploidy)
        self.alignment = align(site, self.haplotypes)
        self.notes = list(self._notes())

    @property
    def headline(self) -> str:
        return _headline([self.verdicts[index] for index in self.site.focus])

    def records(self) -> list[list[str]]:
        """For a table: name, position, alleles, genotype, decision and verdict."""
        rows = []
        for name, call, verdict in zip(self.names, self.site.calls, self.verdicts, strict=True):
            alleles = f"{_short(call.ref)} > {','.join(map(_short, call.alt.split(',')))}"
            rows.append([name, str(call.pos), alleles, call.gt, call.decision, verdict])
        return rows

    def _notes(self) -> Iterator[str]:
        yield from _describe_divergences(
            self.alignment.divergences, len(self.haplotypes.copies["truth"])
        )
        has_several = not self._by_alleles and self._ploidy > 1
        for name, call in zip(self.names, self.site.calls, strict=True):
            yield from _describe_reading(name, self.haplotypes.of(call), has_several)
        if self.haplotypes.collisions:
            yield f"{self._why_no_room()}, so not all alleles are on the haplotypes."
        elif not self.alignment.divergences:
            yield "Both sides spell the same sequence here."
        elif all(call.is_replayed for call in self.site.calls):
            yield "The rest of the group lies outside the targets, and the run did not keep it."
        if ELISION in self.alignment.rows[0].text:
            yield f"{ELISION} stands for a long stretch that is not drawn."

    def _why_no_room(self) -> str:
        if self._by_alleles:
            return "This mode ignores genotypes, and some alleles overlap"
        calls = {side: [call for call in self.site.calls if call.side == side] for side in SIDES}
        if sides := [side for side, own in calls.items() if contradict(own, self._ploidy)]:
            return f"The records of the {' and of the '.join(sides)} contradict each other"
        return "Some records do not fit beside the reading that is drawn"


class Explanation:
    """What a run decided at one place, and why. `str` gives the drawing."""

    def __init__(self, place: str, drawing: SiteDrawing | None, notes: Sequence[str] = ()) -> None:
        self._place, self._drawing, self._notes = place, drawing, list(notes)
        self.verdict: str = drawing.headline if drawing else "no record of either side is here"
        """In plain words, for the records at the place."""
        self.records: list[dict[str, Any]] = []
        """The records drawn: side, pos, ref, alt, gt, decision, kind, group, verdict and more."""
        self.haplotypes: dict[str, list[str]] = {"truth": [], "query": []}
        """What each side spells over one stretch of the reference; equal if all records match."""
        if drawing:
            pairs = zip(drawing.site.calls, drawing.verdicts, strict=True)
            self.records = [call._asdict() | {"verdict": verdict} for call, verdict in pairs]
            for side, own in drawing.haplotypes.edits.items():
                self.haplotypes[side] = [spell(drawing.site, edits) for edits in own]

    def __repr__(self) -> str:
        return f"<varmatch.Explanation of {self._place}: {self.verdict}>"

    def __str__(self) -> str:
        parts, notes = [f"{self._place}  {self.verdict}"], self._notes
        if drawing := self._drawing:
            titles = ["Record", "POS", "REF > ALT", "GT", "Decision", "Verdict"]
            table = text_table([titles, *drawing.records()], labels=len(titles))
            parts += ["\n".join(table), *_blocks(drawing)]
            notes = drawing.notes + notes
        return "\n\n".join([*parts, "\n".join(notes)]).rstrip()


def _short(allele: str) -> str:
    return allele if len(allele) <= _LONGEST_ALLELE else f"{allele[:12]}...({len(allele):,} bases)"


def _blocks(drawing: SiteDrawing) -> Iterator[str]:
    alignment = drawing.alignment
    margin = max(len(row.label) for row in alignment.rows) + 2
    lines = [" " * margin + f"{drawing.site.contig}:{alignment.first}-{alignment.last}"]
    for start in range(0, len(alignment.rows[0].text), _WIDTH):
        for row in alignment.rows:
            lines += _lines(row, start, margin)
        yield "\n".join(lines)
        lines = []


def _lines(row: AlignedRow, start: int, margin: int) -> Iterator[str]:
    if text := row.text[start : start + _WIDTH].rstrip():
        yield row.label.ljust(margin) + text
    if row.divergence is not None and 0 <= row.divergence - start < _WIDTH:
        yield " " * (margin + row.divergence - start) + "^"
