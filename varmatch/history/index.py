"""The index of errors: each variant once, and for each run the numbers of its errors.

A row for each error of each run would be fifty million rows for a thousand genomes. So a run has a
row for each *page* of variant numbers, with two bytes for each of its errors there. One variant's
history reads one small row a run.

What is marked follows from the run's files alone. That an indel is another one, shifted, takes the
reference to know; whichever run brings that knowledge, it holds for the earlier runs too.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa

from strata.errors import InputError
from varmatch.arrays import Array
from varmatch.history import queries
from varmatch.history.database import take_turn
from varmatch.history.rows import ErrorRecord
from varmatch.history.runs import OWN, benchmark_digest
from varmatch.history.schema import marks, runs, variants
from varmatch.history.spellings import Flanks, Speller, Spelling, as_truth
from varmatch.history.variants import StoredVariant
from varmatch.metrics.outcomes import FILTERS
from varmatch.results.runinfo import Runinfo

BITS = {name: 1 << place for place, name in enumerate(FILTERS)}
"""A mark is a variant's place in its page, and below that a bit for each row it is an error in."""
_PAGE = 1 << 13
_MARK = np.dtype("<u2")
_AT_ONCE = 5000
_SHOWN = variants.c[(*Spelling._fields, "type", "strata")]
_log = logging.getLogger("varmatch")
_T = TypeVar("_T")


@dataclass
class Error:
    """One variant of the run that is being added."""

    spelling: Spelling
    type: str
    strata: set[str] = field(default_factory=set)
    bits: int = 0
    """None are set for the left-aligned form of another."""
    same_as: int | None = None
    """That form's key."""


def spelt(
    records: Iterable[ErrorRecord], speller: Speller
) -> Iterator[tuple[ErrorRecord, Spelling]]:
    listed = list(records)
    pieces = iter(speller.pieces([each for each in listed if each.decision == "FP"]))
    for record in listed:
        for spelling in next(pieces) if record.decision == "FP" else [as_truth(record)]:
            yield record, spelling


def list_errors(records: Iterable[ErrorRecord], info: Runinfo, flanks: Flanks) -> dict[int, Error]:
    """By key."""
    speller, found = Speller(info), dict[int, Error]()
    for record, spelling in spelt(records, speller):
        is_snp = len(spelling.ref) == len(spelling.alt)
        kind = record.type if record.decision == "FN" else "SNP" if is_snp else "INDEL"
        error = found.setdefault(speller.key(spelling), Error(spelling, kind))
        error.strata.update(record.strata)
        error.bits |= sum(BITS[name] for name in record.filters)
        if flanks and (aligned := spelling.left_aligned(flanks)) != spelling:
            error.same_as = speller.key(aligned)
            found.setdefault(error.same_as, Error(aligned, kind)).strata.update(record.strata)
    return found


def add_errors(connection: sa.Connection, run_id: int, found: dict[int, Error]) -> None:
    take_turn(connection)
    numbers = number_variants(connection, found)
    own = sorted((numbers[key], error.bits) for key, error in found.items() if error.bits)
    pages = defaultdict(list)
    for number, bits in own:
        pages[number // _PAGE].append(number % _PAGE << 2 | bits)
    rows = [{"page": page, "marks": np.array(own, _MARK).tobytes()} for page, own in pages.items()]
    if rows:
        connection.execute(marks.insert().values(run_id=run_id), rows)


def number_variants(connection: sa.Connection, found: dict[int, Error]) -> dict[int, int]:
    """Adds the variants that are new, and what is new about the others."""
    columns = sa.select(*variants.c["key", "id", "strata", "same_as"])
    known = {row.key: row for row in _where_in(connection, columns, variants.c.key, found)}
    numbers = {key: row.id for key, row in known.items()}
    new = [key for key in found if key not in known]
    numbers |= {key: number for number, key in enumerate(new, variant_limit(connection))}
    added, changed = [], []
    for key, error in found.items():
        same_as = None if error.same_as is None else numbers[error.same_as]
        if (row := known.get(key)) is None:
            facts = {"strata": _joined(error.strata), "same_as": same_as, "type": error.type}
            added.append({"id": numbers[key], "key": key, **error.spelling._asdict(), **facts})
        elif (same_as and not row.same_as) or not error.strata.issubset(_names(row.strata)):
            strata = _joined(error.strata.union(_names(row.strata)))
            changed.append({"own": row.id, "strata": strata, "same_as": row.same_as or same_as})
    if added:
        connection.execute(variants.insert(), added)
    if changed:
        connection.execute(variants.update().where(variants.c.id == sa.bindparam("own")), changed)
    return numbers


def _joined(strata: Iterable[str]) -> str:
    return "".join(f"\n{name}" for name in sorted(strata)) + "\n"


def _names(joined: str) -> tuple[str, ...]:
    return tuple(joined.split("\n")[1:-1])


def in_any(strata: Sequence[str]) -> sa.ColumnElement[bool]:
    """Not by LIKE, which in SQLite ignores case."""
    column = variants.c.strata
    return sa.or_(*(sa.func.replace(column, _joined([name]), "") != column for name in strata))


def index_stored_runs(connection: sa.Connection) -> None:
    """Those of a release that kept no index. A damaged one is left out, and stays as it is."""
    waiting = sa.select(runs.c.id).where(runs.c.source == OWN, runs.c.benchmark.is_(None))
    run_ids = connection.scalars(waiting.order_by(runs.c.id)).all()
    if len(run_ids) > 10:
        _log.warning("Indexing the errors of %d stored runs, once.", len(run_ids))
    for run_id in run_ids:
        try:
            info = queries.runinfo(connection, run_id)
            found = list_errors(queries.every_error(connection, run_id), info, {})
        except InputError as error:
            _log.warning("Run %d has no history of its variants: %s", run_id, error)
            continue
        add_errors(connection, run_id, found)
        benchmark = benchmark_digest(info)
        connection.execute(runs.update().filter_by(id=run_id).values(benchmark=benchmark))


def drop_unmarked(connection: sa.Connection, pages: Iterable[int]) -> None:
    """After runs are removed, none of their variants is left behind."""
    unused: list[int] = []
    for page in pages:
        is_used = np.zeros(_PAGE, bool)
        others = sa.select(marks.c.marks).where(marks.c.run_id.in_(sa.select(runs.c.id)))
        for data in connection.scalars(others.where(marks.c.page == page)):
            is_used[np.frombuffer(data, _MARK) >> 2] = True
        unused += (page * _PAGE + np.flatnonzero(~is_used)).tolist()
    shifted, gone = read_shifted(connection), set(unused)
    gone -= {aligned for own, aligned in shifted.items() if own not in gone}
    for numbers in _batches(sorted(gone)):
        connection.execute(variants.delete().where(variants.c.id.in_(numbers)))


def pages_of(connection: sa.Connection, run_ids: Iterable[int]) -> set[int]:
    """Those that hold these runs' errors, or the left-aligned form of any."""
    rows = _where_in(connection, sa.select(marks.c.page), marks.c.run_id, run_ids)
    return {row.page for row in rows} | {own // _PAGE for own in read_shifted(connection).values()}


def variant_limit(connection: sa.Connection) -> int:
    """One more than the highest number."""
    return (connection.scalar(sa.select(sa.func.max(variants.c.id))) or 0) + 1


def read_shifted(connection: sa.Connection) -> dict[int, int]:
    """The number of each indel that is not left-aligned, and that of the one that is."""
    own = sa.select(variants.c.id, variants.c.same_as).where(variants.c.same_as > 0)
    return dict(map(tuple, connection.execute(own)))


class Marks:
    """The errors of some runs, with every indel under the number of its left-aligned form."""

    def __init__(self, connection: sa.Connection, run_ids: Iterable[int]) -> None:
        self.limit, self.shifted = variant_limit(connection), read_shifted(connection)
        self._aligned = np.arange(self.limit)
        self._aligned[list(self.shifted)] = list(self.shifted.values())
        self._pages: defaultdict[int, list[tuple[int, bytes]]] = defaultdict(list)
        for run_id, page, data in _where_in(
            connection, marks.select(), marks.c.run_id, set(run_ids)
        ):
            self._pages[run_id].append((page, data))

    def of(self, run_id: int, filter_name: str) -> Array:
        """The numbers of a run's errors. One may come twice, if the run spelt it in two ways."""
        pages = self._pages[run_id]
        own = np.frombuffer(b"".join(data for _, data in pages), _MARK)
        firsts = np.array([page * _PAGE for page, _ in pages], np.int64)
        numbers = np.repeat(firsts, [len(data) // 2 for _, data in pages]) + (own >> 2)
        numbers = numbers[own & BITS[filter_name] > 0]
        aligned: Array = self._aligned[numbers] if self.shifted else numbers
        return aligned

    def table(self, numbers: Array, run_ids: Sequence[int], filter_name: str) -> Array:
        """Whether each of these variants (a row) is an error of each run (a column)."""
        rows = np.full(self.limit, len(numbers))  # The others go to a row that is dropped.
        rows[numbers] = np.arange(len(numbers))
        table = np.zeros((len(numbers) + 1, len(run_ids)), bool)
        for column, run_id in enumerate(run_ids):
            table[rows[self.of(run_id, filter_name)], column] = True
        return table[:-1]


def read_bits(connection: sa.Connection, number: int, run_ids: Sequence[int]) -> dict[int, int]:
    """One variant's bits in each run that has it as an error, in any of its spellings."""
    found: defaultdict[int, int] = defaultdict(int)
    for own in (number, *connection.scalars(sa.select(variants.c.id).filter_by(same_as=number))):
        page, place = divmod(own, _PAGE)
        select = sa.select(marks.c.run_id, marks.c.marks).filter_by(page=page)
        for run_id, data in _where_in(connection, select, marks.c.run_id, run_ids):
            listed = np.frombuffer(data, _MARK)
            at = listed.searchsorted(np.uint16(place << 2))
            if at < len(listed) and listed[at] >> 2 == place:
                found[run_id] |= int(listed[at]) & 3
    return found


def read_variants(
    connection: sa.Connection, numbers: Iterable[int], *conditions: Any
) -> dict[int, StoredVariant]:
    select = sa.select(variants.c.id, *_SHOWN).where(*conditions)
    return {
        number: StoredVariant(*facts, _names(strata))  # type: ignore[call-arg]
        for number, *facts, strata in _where_in(connection, select, variants.c.id, numbers)
    }


def numbers_of(connection: sa.Connection, keys: Iterable[int]) -> dict[int, int]:
    """By key, the number of each variant's left-aligned form."""
    select = sa.select(variants.c.key, sa.func.coalesce(variants.c.same_as, variants.c.id))
    return dict(map(tuple, _where_in(connection, select, variants.c.key, keys)))


def _where_in(
    connection: sa.Connection, select: Any, column: sa.Column[Any], values: Iterable[int]
) -> Iterator[Any]:
    """A statement may have only so many parameters."""
    select = select.where(column.in_(sa.bindparam("values", expanding=True)))
    for batch in _batches(values):
        yield from connection.execute(select, {"values": batch}).all()


def _batches(values: Iterable[_T]) -> Iterator[list[_T]]:
    rest = iter(values)
    while batch := list(islice(rest, _AT_ONCE)):
        yield batch
