"""What makes an error the same in two runs, however each writes it. It needs no extra.

As in the gate, a truth record is its called alleles and their dosage, in any padding or phase.
The gate pairs false calls with the matcher, two runs at a time. An index of a thousand runs needs
one form for each instead, so a false call is cut into SNPs and indels, and those are left-aligned.
"""

import hashlib
import operator
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from fractions import Fraction
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from strata.errors import Code, InputError
from strata.io.fasta import Reference
from varmatch.options import PathLike, is_allele_mode
from varmatch.results.runinfo import Runinfo
from varmatch.vcf.genome import Genome, plan_batches
from varmatch.vcf.header import header_text
from varmatch.vcf.reader import Reading, Spill, read_vcf
from varmatch.vcf.rewriting import Rewriting, rewrite

Flanks = Mapping[str, str]
"""By CONTIG:START, the reference's bases before a false indel that could lie further left."""

_BASES = re.compile("[A-Z]+")
_FIRST_FLANK = 64


class Record(Protocol):
    @property
    def chrom(self) -> str: ...
    @property
    def pos(self) -> int: ...
    @property
    def ref(self) -> str: ...
    @property
    def alt(self) -> str: ...
    @property
    def gt(self) -> str: ...


class Edit(NamedTuple):
    """An allele without its padding. `start` counts from 0."""

    start: int
    ref: str
    alt: str

    def moved_left(self, before: str) -> "Edit":
        """As far as the bases before it allow. Only an insertion or a deletion can move."""
        if self.ref and self.alt:
            return self
        text = before + self.ref + self.alt
        size = len(text) - len(before)
        steps = _shared(before[::-1], text[::-1])
        moved = text[len(before) - steps :][:size]
        return Edit(self.start - steps, moved if self.ref else "", moved if self.alt else "")


def _shared(first: str, second: str) -> int:
    """The length of the start that they have in common."""
    return sum(takewhile(bool, map(operator.eq, first, second)))


def trimmed(pos: int, ref: str, alt: str) -> Edit:
    """From the right first, which leaves an indel as far left as its REF allows."""
    ref, alt = ref.upper(), alt.upper()
    if len(ref) > 1 or len(alt) > 1:
        tail = _shared(ref[::-1], alt[::-1])
        ref, alt = ref[: len(ref) - tail], alt[: len(alt) - tail]
        head = _shared(ref, alt)
        return Edit(pos - 1 + head, ref[head:], alt[head:])
    return Edit(pos - 1, ref, alt)


class Spelling(NamedTuple):
    """A truth record, or one SNP or indel of a false call, as VCF would write it."""

    decision: str
    chrom: str
    pos: int
    ref: str
    alt: str
    gt: str

    @property
    def edit(self) -> Edit:
        return trimmed(self.pos, self.ref, self.alt)

    def left_aligned(self, flanks: Flanks) -> "Spelling":
        edit = self.edit
        before = flanks.get(f"{self.chrom}:{edit.start}", "") if self.decision == "FP" else ""
        if (moved := edit.moved_left(before)) == edit:
            return self
        pos, ref, alt = _padded(moved, edit.start - len(before), before + edit.ref)
        return self._replace(pos=pos, ref=ref, alt=alt)


class Speller:
    """Gives the errors of one run their spellings and keys."""

    def __init__(self, info: Runinfo) -> None:
        self.lengths = {each["name"]: each["length"] for each in info["reference"]["contigs"]}
        self._has_dosage = not is_allele_mode(info["options"]["modes"][0])

    def key(self, own: Spelling) -> int:
        """It is stored, so it must never change. A contig's length tells assemblies apart."""
        copies, ploidy = _called(own)
        alleles = sorted(
            f"{start}:{ref}:{alt}:{_dosage(count * self._has_dosage, ploidy)}"
            for (start, ref, alt), count in copies.items()
        )
        text = "\t".join([own.decision, own.chrom, str(self.lengths.get(own.chrom)), *alleles])
        digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()
        return int.from_bytes(digest, signed=True)

    def pieces(self, records: Sequence[Record]) -> list[list[Spelling]]:
        """Of each record as a false call: its SNPs and indels, as far left as its REF allows."""
        called = list(map(_called, records))
        parts = _taken_apart({edit[1:] for copies, _ in called for edit in copies})
        found = []
        for record, (copies, ploidy) in zip(records, called, strict=True):
            start, bases = record.pos - 1, record.ref.upper()
            counts: defaultdict[Edit, int] = defaultdict(int)
            for edit, count in copies.items():
                for part in _placed(parts.get(edit[1:]), edit, start, bases):
                    counts[part] += count
            found.append(
                [
                    Spelling("FP", record.chrom, *_padded(edit, start, bases), self._gt(n, ploidy))
                    for edit, n in sorted(counts.items())
                ]
            )
        return found

    def _gt(self, copies: int, ploidy: int) -> str:
        return "/".join(("0" * ploidy + "1" * copies)[-ploidy:]) if self._has_dosage else "1"


def as_truth(record: Record) -> Spelling:
    return Spelling("FN", record.chrom, record.pos, record.ref, record.alt, record.gt)


def extent(record: Record) -> tuple[int, int]:
    """As in the matcher: trimmed from the left first, and with a base each side of an insertion."""
    end, spans = record.pos - 1 + len(record.ref), []
    for alt in _called_alts(record)[0] or [""]:
        back, ref, _ = trimmed(1, record.ref[::-1], alt[::-1])
        spans.append((end - back - max(len(ref), 1), end - back + (not ref)))
    return min(start for start, _ in spans), max(end for _, end in spans)


@lru_cache(256)
def _dosage(copies: int, ploidy: int) -> str:
    return str(Fraction(copies, ploidy))


@lru_cache(1024)
def _slots(gt: str) -> list[int]:
    return [int(slot) if slot.isdecimal() else 0 for slot in re.split("[/|]", gt.lstrip("/|"))]


def _called_alts(record: Record) -> tuple[list[str], int]:
    """One for each copy, and the ploidy. Without a GT, every ALT is called."""
    alts, slots = record.alt.split(","), _slots(record.gt)
    called = [alts[slot - 1] for slot in slots if 0 < slot <= len(alts)] or alts
    return [alt for alt in called if alt not in ("*", ".", record.ref)], len(slots)


def _called(record: Record) -> tuple[dict[Edit, int], int]:
    """The copies of each called allele, and the ploidy."""
    alts, ploidy = _called_alts(record)
    return {trimmed(record.pos, record.ref, alt): alts.count(alt) for alt in alts}, ploidy


def _placed(parts: list[Edit] | None, whole: Edit, start: int, bases: str) -> Iterator[Edit]:
    """The parts of an allele within a REF. An insertion also moves over the allele's own SNPs."""
    mutated = bases
    for part in parts or [whole._replace(start=0)]:
        at = whole.start + part.start - start
        yield Edit(start + at, *part[1:]).moved_left((bases if part.ref else mutated)[:at])
        if len(part.ref) == len(part.alt):
            mutated = mutated[:at] + part.alt + mutated[at + len(part.alt) :]


def _padded(edit: Edit, start: int, bases: str) -> tuple[int, str, str]:
    """POS, REF and ALT, given the reference's bases from `start` on."""
    if edit.ref and edit.alt:
        return edit.start + 1, edit.ref, edit.alt
    if edit.start > start:
        before = bases[edit.start - start - 1]
        return edit.start, before + edit.ref, before + edit.alt
    after = bases[len(edit.ref) :][:1] or "N"
    return edit.start + 1, edit.ref + after, edit.alt + after


def _taken_apart(alleles: Iterable[tuple[str, ...]]) -> dict[tuple[str, ...], list[Edit]]:
    """The SNPs and indels of each REF and ALT that has several, as `normalize` finds them."""
    compound = [
        pair for pair in alleles if all(map(_BASES.fullmatch, pair)) and len("".join(pair)) > 2
    ]
    if not compound:
        return {}
    # Each is a contig of its own, between two bases that an indel at its end can be padded with.
    names, contigs = list(map(str, range(len(compound)))), [f"N{ref}N" for ref, _ in compound]
    lines = (f"{n}\t2\t.\t{ref}\t{alt}\t.\t.\t.\tGT\t1\n" for n, (ref, alt) in enumerate(compound))
    parts: defaultdict[tuple[str, ...], list[Edit]] = defaultdict(list)
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder, closing(Spill()) as spill:
        path = Path(folder, "alleles.vcf")
        path.write_text(header_text([], ["S"]) + "".join(lines))
        call_set = read_vcf(path, Reading(), spill)
        for batch in plan_batches(Genome(names, list(map(len, contigs)), ""), [call_set]):
            numbers = batch.numbers.tolist()
            bases = np.frombuffer("".join(contigs[n] for n in numbers).encode(), np.uint8)
            calls = rewrite(batch.calls(call_set), batch.sequences(bases), Rewriting(shift=False))
            places = calls.records[["contig", "position"]].tolist()
            for row, (contig, position) in enumerate(places):
                parts[compound[numbers[contig]]].append(trimmed(position, *calls.fields(row)[:2]))
    return dict(parts)


def read_flanks(false: Sequence[Record], info: Runinfo, fasta: PathLike | None) -> Flanks:
    """From the FASTA that is given, or else from the run's own if that is still there."""
    path, speller = info["reference"]["path"] if fasta is None else fasta, Speller(info)
    indels = {own for each in speller.pieces(false) for own in each if len(own.ref) != len(own.alt)}
    if not indels or (fasta is None and not (os.path.isfile(path) or os.path.isdir(path))):
        return {}
    try:
        with Reference(path) as reference:
            # The longest comes last, and serves every indel that starts there.
            found = _flanks(sorted(indels), speller.lengths, reference)
            return dict(sorted(found, key=lambda pair: len(pair[1])))
    except (InputError, OSError):
        if fasta is None:
            return {}
        raise


def _flanks(
    indels: Iterable[Spelling], lengths: Mapping[str, int], reference: Reference
) -> Iterator[tuple[str, str]]:
    numbers = {name: number for number, name in enumerate(reference.names)}
    for indel in indels:
        number, edit, reach = numbers.get(indel.chrom), indel.edit, _FIRST_FLANK
        if number is None or reference.lengths[number] != lengths.get(indel.chrom):
            cause = f"its {indel.chrom} is missing, or not that of the run"
            remedy = "Give the FASTA that the run was made with"
            raise Code.INPUTS_DISAGREE.error(cause, remedy, reference.path)
        while True:
            before = reference.fetch(number, edit.start - reach, edit.start).tobytes().decode()
            if (steps := edit.start - edit.moved_left(before).start) < reach:
                break
            reach *= 8
        if steps:
            yield f"{indel.chrom}:{edit.start}", before[-steps - 1 :]
