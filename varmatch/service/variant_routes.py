"""The API's routes for variants: over many runs, and between two."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Response

from strata.errors import Code
from varmatch.history import Store, queries
from varmatch.history.index import BITS
from varmatch.service.differences import difference
from varmatch.service.parameters import (
    ChangeQuery,
    DifferenceQuery,
    OpenStore,
    RecurringQuery,
    RunId,
    TableQuery,
    VariantQuery,
)
from varmatch.service.replies import CHANGED, CHANGES, MARKS, RECURRING, VERDICTS

router = APIRouter(tags=["variants"])
_FIRST_VARIANTS = 1000


@router.get("/variants/recurring", responses=RECURRING.responses)
def get_recurring(store: OpenStore, query: Annotated[RecurringQuery, Query()]) -> Response:
    """The errors of at least two of the newest chosen runs, the commonest first."""
    return _recurring(store, query, flaky=False)


@router.get("/variants/flaky", responses=RECURRING.responses)
def get_flaky(store: OpenStore, query: Annotated[RecurringQuery, Query()]) -> Response:
    """The errors that came or went at least twice, the most changeable first."""
    return _recurring(store, query, flaky=True)


def _recurring(store: Store, query: RecurringQuery, flaky: bool) -> Response:
    asked = query.model_dump(include={"stratum", "type", "decision", "last", "offset"})
    asked |= {"flaky": flaky, "filter": query.filter[0], "limit": query.limit + 1}
    found = store.recurring(**asked, **vars(query.selection()))
    rows = list(map(vars, found[: query.limit]))
    return RECURRING.reply(query, rows, more=len(found) > query.limit)


@router.get("/variants/history", responses=VERDICTS.responses)
def get_variant_history(store: OpenStore, query: Annotated[VariantQuery, Query()]) -> Response:
    """A variant's verdict in each of the newest chosen runs, oldest first."""
    asked = {"filter": query.filter[0], "last": query.last, **vars(query.selection())}
    found = (store.variant_history(text, **asked) for text in dict.fromkeys(query.variant))
    return VERDICTS.reply(query, [vars(row) for rows in found for row in rows])


@router.get("/variants/table", responses=MARKS.responses)
def get_error_table(store: OpenStore, query: Annotated[TableQuery, Query()]) -> Response:
    """Each error has a digit for each run: 1 if it counts in ALL, 2 in PASS, 3 in both, else 0."""
    table = store.error_table(query.run, query.changing)
    digits = np.full((len(table.variants), len(table.runs)), ord("0"), np.uint8)
    for name, bit in BITS.items():
        digits[table.errors[name]] += bit
    pairs = zip(table.variants, digits, strict=True)
    return MARKS.reply(query, [vars(own) | {"marks": row.tobytes().decode()} for own, row in pairs])


@router.get("/runs/{run_id}/difference", responses=CHANGES.responses)
def get_difference(
    store: OpenStore, run_id: RunId, query: Annotated[DifferenceQuery, Query()]
) -> Response:
    """This run's metrics less the baseline's, the gate's test and the first changes."""
    with store.database.reading() as connection:
        found = difference(connection, run_id, query.baseline)
        queries.check_strata(connection, query.stratum, [run_id, query.baseline])
        rows = queries.changes(connection, run_id, query.baseline, query.choice())
    variants = list(found.chosen(query.choice()))
    return CHANGES.reply(
        query,
        found.with_tests(rows),
        comparable=found.comparable,
        reason=found.reason,
        passed=found.passed,
        run=found.run,
        baseline=found.baseline,
        variant_count=None if found.reason else len(variants),
        variants=[own._asdict() for own in variants[:_FIRST_VARIANTS]],
    )


@router.get("/runs/{run_id}/changes", responses=CHANGED.responses)
def get_changes(
    store: OpenStore, run_id: RunId, query: Annotated[ChangeQuery, Query()]
) -> Response:
    """The truth variants lost and gained since the baseline, and the false calls new and gone."""
    with store.database.reading() as connection:
        found = difference(connection, run_id, query.baseline)
        queries.check_strata(connection, query.stratum, [run_id, query.baseline])
    if found.reason:
        raise Code.NOT_COMPARABLE.error(found.reason, "The difference of their metrics can be had")
    variants = list(found.chosen(query.choice()))
    rows = [own._asdict() for own in variants[query.offset : query.offset + query.limit]]
    return CHANGED.reply(query, rows, total=len(variants), passed=found.passed)
