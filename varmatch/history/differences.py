"""The variants that tell two stored runs apart, from their errors alone."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

import sqlalchemy as sa

from varmatch.history import index, queries
from varmatch.history.rows import ErrorRecord
from varmatch.history.spellings import Speller, Spelling, as_truth
from varmatch.metrics.outcomes import FILTERS
from varmatch.results.runinfo import Runinfo

_WRITTEN = itemgetter(*map(ErrorRecord._fields.index, Spelling._fields))
_FILTERS = ErrorRecord._fields.index("filters")
_KINDS = {"FN": "lost", "FP": "new_fp"}, {"FN": "gained", "FP": "gone_fp"}
"""Of an error that only the run has, and of one that only the baseline has."""


class Change(NamedTuple):
    kind: str
    """lost, gained, new_fp or gone_fp."""
    record: ErrorRecord
    filters: tuple[str, ...]
    """The rows in which it is a change."""


class _Leftover(NamedTuple):
    """An error that the other run does not have letter for letter."""

    record: ErrorRecord
    numbers: set[int]
    """Of the variants that it is in the index."""
    as_false: set[int]
    """Of those that it would be as a false call. 0 is any that the index lacks."""


def find_changes(
    connection: sa.Connection, run_id: int, baseline_id: int, info: Runinfo
) -> Iterator[Change]:
    """Of two runs of one benchmark, which `info` describes."""
    errors = [queries.error_blocks(connection, own) for own in (run_id, baseline_id)]
    leftovers = [_numbered(connection, own, info) for own in _unpaired(errors)]
    changed = {name: _changed(leftovers, name) for name in FILTERS}
    for side, kinds in enumerate(_KINDS):
        for place, (record, *_) in enumerate(leftovers[side]):
            if under := tuple(name for name in FILTERS if (side, place) in changed[name]):
                yield Change(kinds[record.decision], record, under)


def _unpaired(errors: list[Iterator[list[Any]]]) -> list[list[ErrorRecord]]:
    """Both runs' blocks are read abreast, so few of a genome's errors are held at a time."""
    waiting: list[dict[tuple[Any, ...], list[Any]]] = [{}, {}]
    left: list[list[Any]] = [[], []]
    for blocks in zip_longest(*errors, fillvalue=()):
        for side, block in enumerate(blocks):
            own, other = waiting[side], waiting[1 - side]
            for key, row in zip(map(_WRITTEN, block), block, strict=True):
                if (twin := other.pop(key, None)) is None:
                    if own.setdefault(key, row) is not row:  # The run has the record twice.
                        left[side].append(row)
                elif twin[_FILTERS] != row[_FILTERS]:
                    left[side].append(row)
                    left[1 - side].append(twin)
    return [
        [ErrorRecord(*row) for row in (*waiting[side].values(), *left[side])] for side in (0, 1)
    ]


def _numbered(
    connection: sa.Connection, records: list[ErrorRecord], info: Runinfo
) -> list[_Leftover]:
    speller = Speller(info)
    false = speller.pieces([own for own in records if own.decision == "FP"])
    missed = [own for own in records if own.decision == "FN"]
    # A truth variant can hide only in a call of several pieces.
    hidden = speller.pieces(missed) if any(len(own) > 1 for own in false) else [[]] * len(missed)
    pieces = {"FP": iter(false), "FN": iter(hidden)}
    as_false = [list(map(speller.key, next(pieces[own.decision]))) for own in records]
    keys = [
        [speller.key(as_truth(record))] if record.decision == "FN" else own
        for record, own in zip(records, as_false, strict=True)
    ]
    numbers = index.numbers_of(connection, {key for own in keys + as_false for key in own})
    return [
        _Leftover(record, *({numbers.get(key, 0) for key in own} for own in both))
        for record, *both in zip(records, keys, as_false, strict=True)
    ]


def _changed(leftovers: list[list[_Leftover]], filter_name: str) -> set[tuple[int, int]]:
    """The side and place of each that is a change in one row.

    As in the gate, calls are equivalent only as wholes. A true call that is joined to an old false
    one is only written differently, although the tables then count its variant as missed.
    """
    counted = {
        (side, place): own
        for side, listed in enumerate(leftovers)
        for place, own in enumerate(listed)
        if filter_name in own.record.filters
    }
    holders: list[defaultdict[int, list[tuple[int, int]]]] = [defaultdict(list), defaultdict(list)]
    for key, own in counted.items():
        for number in own.numbers:
            holders[key[0]][number].append(key)
    alone = {
        key: {n for n in own.numbers if n not in holders[1 - key[0]]}
        for key, own in counted.items()
    }
    missed = {key for key, own in counted.items() if own.record.decision == "FN" and alone[key]}
    true = {(key[0], number) for key in missed for number in counted[key].as_false}
    waiting = [
        key
        for key, numbers in alone.items()
        if numbers == counted[key].numbers or any((key[0], own) not in true for own in numbers)
    ]
    changed = set(waiting)
    while waiting:  # What shares a piece with a changed call has changed too.
        side, _ = key = waiting.pop()
        partners = {
            own for number in counted[key].numbers for own in holders[1 - side].get(number, ())
        }
        waiting += partners - changed
        changed |= partners
    joined = {(key[0], own) for key in counted.keys() - changed for own in alone[key]}
    return changed - {
        key
        for key in missed
        if (pieces := counted[key].as_false) and all((key[0], own) in joined for own in pieces)
    }
