"""A history behind `varmatch serve`. It needs no extra, so CI can use the base install."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import numpy as np

from strata.errors import Code
from varmatch.history.client import Client
from varmatch.history.interface import Choice, History
from varmatch.history.runs import (
    FIELDS,
    Description,
    Run,
    RunSelection,
    as_list,
    file_digest,
    in_utc,
    modified,
)
from varmatch.history.spellings import read_flanks
from varmatch.history.variants import ErrorTable, Recurrence, StoredVariant, VariantVerdict
from varmatch.metrics.outcomes import FILTERS
from varmatch.options import PathLike
from varmatch.results.files import DATA, EXTENDED_CSV, VCF, with_suffix
from varmatch.results.records import read_records
from varmatch.results.result import RunSource, find_table
from varmatch.results.runinfo import read_origin

_PAGE = 10_000
_T = TypeVar("_T")


class RemoteStore(History):
    def __init__(self, url: str, token: str | None) -> None:
        self._client = Client(url, token)
        self.name = self._client.name

    def check_writing(self) -> None:
        self._client.check_writing()

    def run(self, run_id: int) -> Run:
        return _made(Run, self._client.json("GET", f"runs/{run_id}"))

    def set_accepted(self, run_id: int, accepted: bool = True) -> None:
        self._client.json("PATCH", f"runs/{run_id}", body={"accepted": bool(accepted)})

    def set_verdict(
        self, run_id: int, document: Mapping[str, Any], accepted: bool | None = None
    ) -> None:
        self._client.json("PUT", f"runs/{run_id}/verdict", {"accepted": accepted}, dict(document))

    def verdict(self, run_id: int) -> dict[str, Any] | None:
        if self.run(run_id).verdict is None:
            return None
        return dict(self._client.json("GET", f"runs/{run_id}/verdict"))

    def remove(self, *run_ids: int) -> None:
        for run in [self.run(run_id) for run_id in sorted(set(run_ids))]:
            self._client.json("DELETE", f"runs/{run.id}")

    def error_table(self, run_ids: Sequence[int], changing: bool = True) -> ErrorTable:
        items = self._items("variants/table", {"run": list(run_ids), "changing": changing})
        marks = np.frombuffer("".join(item["marks"] for item in items).encode(), np.uint8)
        marks = marks.reshape(len(items), len(run_ids)) - ord("0")
        errors = {name: marks & 1 << place > 0 for place, name in enumerate(FILTERS)}
        return ErrorTable(list(run_ids), [_made(StoredVariant, item) for item in items], errors)

    def _add(
        self,
        run: RunSource,
        description: Description,
        accepted: bool | None,
        fasta: PathLike | None,
    ) -> Run:
        prefix, table = (path.absolute() for path in find_table(run))
        origin, time = read_origin(prefix), description.time
        form: dict[str, Any] = {name: getattr(description, name) for name in FIELDS}
        files = {table.name: table}
        if origin.runinfo and table == with_suffix(prefix, EXTENDED_CSV):
            paths = (with_suffix(prefix, suffix) for suffix in DATA)
            files = {path.name: path for path in paths if path.is_file()}
            records = read_records(with_suffix(prefix, VCF), errors_only=True)
            false = [record for record in records if record.decision == "FP"]
            flanks = json.dumps(read_flanks(false, origin.runinfo, fasta)).encode()
            form["flanks"] = flanks
        else:
            time = time or origin.time or modified(table)
            form["name"] = form["name"] or (None if prefix == table else prefix.name)
        form |= {"time": time, "accepted": accepted, "label": list(_pairs(description.labels))}
        return _made(Run, self._client.upload("runs", form, files))

    def _runs(self, selection: RunSelection, limit: int | None) -> list[Run]:
        found: list[Run] = []
        while all(selection.texts().values()) and (limit is None or len(found) < limit):
            size = _PAGE if limit is None else min(limit - len(found), _PAGE)
            items = self._items("runs", _query(selection) | {"limit": size, "offset": len(found)})
            found += (_made(Run, item) for item in items)
            if len(items) < size:
                break
        return found

    def _metrics(self, run_id: int, choice: Choice) -> list[dict[str, Any]]:
        """As a database does, it gives no rows for a stratum that the run lacks."""
        strata = choice["stratum"]
        rows = self._items(f"runs/{run_id}/metrics", {**choice, "stratum": None})
        return [row for row in rows if not strata or row["stratum"] in strata]

    def _scores(self, source: str, run_id: int, choice: Choice) -> list[dict[str, Any]]:
        return self._items(f"runs/{run_id}/{source}", choice)

    def _edit(
        self, run_id: int, texts: Mapping[str, str | None], labels: Mapping[str, str | None]
    ) -> Run:
        body = {**texts, "labels": dict(labels)}
        return _made(Run, self._client.json("PATCH", f"runs/{run_id}", body=body))

    def _export(self, run_id: int, prefix: Path) -> None:
        for item in self._items(f"runs/{run_id}/files", {}):
            if (suffix := item["suffix"]) in DATA:
                path = with_suffix(prefix, suffix)
                self._client.download(f"runs/{run_id}/files/{quote(suffix[1:])}", path)
                if file_digest(path) != item["sha256"]:
                    cause = f"the {suffix} of run {run_id} arrived damaged"
                    raise Code.DAMAGED.error(cause, "Try again, or add the run again", self.name)

    def _recurring(
        self, selection: RunSelection, choice: Choice, paging: Mapping[str, Any]
    ) -> list[Recurrence]:
        query = {**_query(selection), **choice, **paging}
        path = "variants/flaky" if query.pop("flaky") else "variants/recurring"
        return [_made(Recurrence, item) for item in self._items(path, query)]

    def _variant_history(
        self, variant: str, selection: RunSelection, filter_name: str, last: int
    ) -> list[VariantVerdict]:
        query = _query(selection) | {"variant": variant, "filter": filter_name, "last": last}
        return [_made(VariantVerdict, item) for item in self._items("variants/history", query)]

    def _items(self, path: str, query: Mapping[str, Any]) -> list[dict[str, Any]]:
        return list(self._client.json("GET", path, query)["items"])


def _query(selection: RunSelection) -> dict[str, Any]:
    span = {
        name: own and in_utc(own)
        for name in ("since", "until")
        for own in [getattr(selection, name)]
    }
    marks = {"label": list(_pairs(selection.labels)), "accepted": selection.accepted}
    return {**selection.texts(), **marks, **span}


def _pairs(labels: Mapping[str, Any]) -> Iterator[str]:
    return (f"{key}={value}" for key, values in labels.items() for value in as_list(values))


def _made(kind: type[_T], item: Mapping[str, Any]) -> _T:
    """A newer service may tell more."""
    known = {each.name for each in fields(kind)}  # type: ignore[arg-type]
    readers: dict[str, Any] = {"time": datetime.fromisoformat, "strata": tuple}
    values = {name: value for name, value in item.items() if name in known}
    return kind(**values | {name: readers[name](item[name]) for name in known & readers.keys()})
