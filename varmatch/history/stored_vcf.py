"""Reads a few records of a stored annotated VCF, by bisecting its chunks."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import sqlalchemy as sa

from strata.io import bgzf
from strata.io.textfile import decode
from varmatch.history import blobs
from varmatch.history.schema import chunks
from varmatch.results.files import VCF
from varmatch.results.records import AnnotatedRecord, parse_line

_BLOCK_START = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC", re.DOTALL)
_STEP = 1 << 15

_Place = tuple[int, int]


def read_near(
    connection: sa.Connection,
    run_id: int,
    contigs: Sequence[str],
    number: int,
    first: int,
    last: int,
) -> list[AnnotatedRecord]:
    """Those on one of the reference's contigs whose POS is from `first` to `last`."""
    order = {name.encode(errors="replace"): place for place, name in enumerate(contigs)}
    end = len(order), 0

    def place_of(line: bytes) -> _Place:
        chrom, _, rest = line.partition(b"\t")
        is_record = chrom in order
        return (order[chrom], int(rest.partition(b"\t")[0])) if is_record else (-1, 0)

    def first_place(chunk: int) -> _Place:
        texts = _texts(connection, run_id, chunk)
        return next((place_of(text[: text.index(b"\n")]) for text in texts), end)

    own = sa.select(sa.func.count()).select_from(chunks).filter_by(run_id=run_id, suffix=VCF)
    later = range(1, connection.execute(own).scalar_one())
    records: list[AnnotatedRecord] = []
    for text in _texts(connection, run_id, bisect_left(later, (number, first), key=first_place)):
        if place_of(text[text.rfind(b"\n", 0, -1) + 1 :]) < (number, first):
            continue
        lines = text.splitlines()
        for line in lines[bisect_left(lines, (number, first), key=place_of) :]:
            if place_of(line) > (number, last):
                return records
            records += parse_line(decode(line), Path(f"run {run_id}"))
    return records


def _texts(connection: sa.Connection, run_id: int, chunk: int) -> Iterator[bytes]:
    """Whole lines, from the first that is sure to start after the chunk does."""
    rest, is_cut = b"", True  # The first line of all is a header, and no loss.
    for inflated in _inflated(connection, run_id, chunk):
        text = rest + inflated
        if is_cut:
            _, newline, text = text.partition(b"\n")
            is_cut = not newline
        whole = text.rfind(b"\n") + 1
        rest = text[whole:]
        if whole:
            yield text[:whole]


def _inflated(connection: sa.Connection, run_id: int, chunk: int) -> Iterator[memoryview]:
    data, is_in_step = memoryview(b""), False
    for number in count(chunk):
        if (more := blobs.read_chunk(connection, run_id, VCF, number)) is None:
            return
        data = memoryview(bytes(data) + more)
        if not is_in_step and (start := _first_block(data)) is not None:
            data, is_in_step = data[start:], True
        while is_in_step and (size := bgzf.measure(data, _STEP).size):
            yield bgzf.inflate(data[:size])
            data = data[size:]


def _first_block(data: memoryview) -> int | None:
    """A block's checksum tells its header from bytes that only look like one."""
    for found in _BLOCK_START.finditer(data):
        rest = data[found.start() :]
        with suppress(bgzf.CorruptBlockError):
            if size := bgzf.block_size(rest):
                bgzf.inflate(rest[:size])
                return found.start()
    return None
