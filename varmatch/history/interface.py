"""What a history offers, whether it is a database or a service. It needs no extra."""

import logging
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

from strata.errors import Code
from varmatch.history.runs import (
    OWN,
    AnyOf,
    Description,
    NotStoredError,
    Run,
    RunSelection,
    as_list,
    check_text,
    content_digest,
)
from varmatch.history.variants import ErrorTable, Recurrence, VariantVerdict
from varmatch.metrics.outcomes import FILTERS, TYPES
from varmatch.options import PathLike
from varmatch.results.result import Result, RunSource
from varmatch.results.staging import Staging
from varmatch.results.text import as_file_name

Choice = Mapping[str, Sequence[str]]
"""Rows by type, filter, stratum and the like: any of the values, or all if there is none."""

_CHOICES = {"filter": FILTERS, "type": TYPES, "decision": ("FN", "FP")}
_CLOCKS_DIFFER = timedelta(minutes=10)


def open_store(
    url: PathLike | None = None, *, token: str | None = None, create: bool = True
) -> "History":
    """A database as `Store` takes it, or the http(s) URL of `varmatch serve`.

    The service gets `token`, by default $VARMATCH_TOKEN.
    """
    from varmatch import history
    from varmatch.history.remote import RemoteStore

    location = os.fspath(url or os.environ.get("VARMATCH_STORE", ""))
    if location.lower().startswith(("http://", "https://")):
        return RemoteStore(location, token or os.environ.get("VARMATCH_TOKEN"))
    return history.Store(url, create=create)


def future_warning(run: Run) -> str | None:
    if run.time <= datetime.now(UTC) + _CLOCKS_DIFFER:
        return None
    return (
        f"Run {run.id} has the time {run.time:%Y-%m-%d %H:%M} UTC, which is in the future."
        " Until then it counts as the newest run, for baselines and alerts too."
    )


def _warned_of(run: Run) -> Run:
    if warning := future_warning(run):
        logging.getLogger("varmatch").warning("%s", warning)
    return run


class History(ABC):
    """Finished runs, with their metrics, files, verdicts and errors."""

    name: str
    """Where it is, without any password."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<varmatch.Store at {self.name}>"

    def close(self) -> None:  # noqa: B027 - not every kind holds anything open
        pass

    def check_writing(self) -> None:  # noqa: B027 - a database's own rights show as it is written
        """Refuse a token that may not write, before any work is done for the store."""

    def add(
        self,
        run: RunSource,
        *,
        name: str | None = None,
        sample: str | None = None,
        pipeline: str | None = None,
        version: str | None = None,
        time: datetime | None = None,
        labels: Mapping[str, str] = {},
        accepted: bool | None = None,
        reference: PathLike | None = None,
    ) -> int:
        """Store a Result, the run at a prefix, or hap.py's extended.csv, and return its number.

        The same run with the same description is stored once. Unless `accepted` says otherwise, a
        new run is accepted and one that is already there keeps its mark. `reference` is the FASTA
        to left-align false indels with, if it is no longer where the run found it.
        """
        description = Description(
            name=name, sample=sample, pipeline=pipeline, version=version, time=time, labels=labels
        )
        stored = self._add(run, description, accepted, reference)
        return _warned_of(stored).id

    @abstractmethod
    def run(self, run_id: int) -> Run: ...

    def runs(self, *, limit: int | None = None, **conditions: Any) -> list[Run]:
        """Newest first; by name, sample, pipeline, version, labels, verdict, accepted and time.

        The time is given as `since` and `until`. A list of values means any of them.
        """
        return self._runs(RunSelection(**conditions), limit)

    def metrics(
        self,
        run_id: int,
        *,
        type: AnyOf = None,
        subtype: AnyOf = None,
        filter: AnyOf = None,
        stratum: AnyOf = None,
    ) -> list[dict[str, Any]]:
        """The run's rows of counts, rates and 95% intervals: all, or those named."""
        choice = _choice(type=type, subtype=subtype, filter=filter, stratum=stratum)
        return self._metrics(run_id, choice)

    def sequence(
        self, run_id: int, *, filter: AnyOf = None, stratum: AnyOf = None
    ) -> list[dict[str, Any]]:
        """The base-level scores of a run that was compared with `sequence`."""
        return self._scores("sequence", run_id, _choice(filter=filter, stratum=stratum))

    def svs(
        self,
        run_id: int,
        *,
        type: AnyOf = None,
        size: AnyOf = None,
        filter: AnyOf = None,
        stratum: AnyOf = None,
    ) -> list[dict[str, Any]]:
        """The counts and rates of such a run's structural variants."""
        choice = _choice(type=type, size=size, filter=filter, stratum=stratum)
        return self._scores("svs", run_id, choice)

    def last_accepted(
        self, labels: Mapping[str, str] = {}, *, other_than: RunSource | None = None
    ) -> int:
        """The newest accepted run that has these labels and can be exported.

        `other_than` is the run to be judged, which must not become its own baseline.
        """
        own = None if other_than is None else content_digest(other_than)
        if found := self.runs(labels=labels, accepted=True, source=OWN, other_than=own, limit=1):
            return _warned_of(found[0]).id
        wanted = "".join(f" {key}={value}" for key, value in labels.items())
        cause = f"there is no {'other ' * (other_than is not None)}accepted run of varmatch"
        remedy = "Add one with `varmatch runs add`, or mark one with `varmatch runs accept`"
        raise NotStoredError(cause + (wanted and f" with{wanted}"), remedy, self.name)

    @abstractmethod
    def set_accepted(self, run_id: int, accepted: bool = True) -> None: ...

    def edit(
        self,
        run_id: int,
        *,
        name: str | None = None,
        sample: str | None = None,
        pipeline: str | None = None,
        version: str | None = None,
        labels: Mapping[str, str | None] = {},
    ) -> Run:
        """Change what is given. An empty text clears a field, and None takes a label away."""
        texts = {"name": name, "sample": sample, "pipeline": pipeline, "version": version}
        return self._edit(run_id, texts, labels)

    @abstractmethod
    def set_verdict(
        self, run_id: int, document: Mapping[str, Any], accepted: bool | None = None
    ) -> None:
        """Keep the gate's JSON with a run, in place of an earlier one, and set its mark with it."""

    @abstractmethod
    def verdict(self, run_id: int) -> dict[str, Any] | None:
        """The gate's JSON without its strata and changes; None if the run was never judged."""

    @abstractmethod
    def remove(self, *run_ids: int) -> None:
        """All of these runs, or none if one is not there."""

    def export(self, run_id: int, folder: str | os.PathLike[str]) -> Result:
        """Write the run's files into a folder, with the run's name as their prefix."""
        prefix = Path(folder, as_file_name(self.run(run_id).name))
        with Staging(prefix) as staging:
            self._export(run_id, staging.prefix)
        return Result(prefix)

    @abstractmethod
    def error_table(self, run_ids: Sequence[int], changing: bool = True) -> ErrorTable:
        """Which of these runs has which error; with `changing`, only where they are not alike."""

    def recurring(
        self,
        *,
        flaky: bool = False,
        last: int = 100,
        filter: str = "PASS",
        stratum: AnyOf = None,
        type: AnyOf = None,
        decision: AnyOf = None,
        limit: int = 100,
        offset: int = 0,
        **conditions: Any,
    ) -> list[Recurrence]:
        """The errors of at least two of the `last` runs that meet the conditions, commonest first.

        With `flaky`, those that came or went at least twice, the most changeable first.
        """
        choice = _checked(_choice(filter=filter, stratum=stratum, type=type, decision=decision))
        paging = {"flaky": flaky, "last": last, "limit": limit, "offset": offset}
        return self._recurring(RunSelection(**conditions), choice, paging)

    def variant_history(
        self, variant: str, *, filter: str = "PASS", last: int = 1000, **conditions: Any
    ) -> list[VariantVerdict]:
        """The verdict of each variant at "chr1:100" or "chr1:100:A:T" in each run, oldest first."""
        _checked(_choice(filter=filter))
        return self._variant_history(variant, RunSelection(**conditions), filter, last)

    @abstractmethod
    def _add(
        self,
        run: RunSource,
        description: Description,
        accepted: bool | None,
        fasta: PathLike | None,
    ) -> Run: ...

    @abstractmethod
    def _runs(self, selection: RunSelection, limit: int | None) -> list[Run]: ...

    @abstractmethod
    def _metrics(self, run_id: int, choice: Choice) -> list[dict[str, Any]]: ...

    @abstractmethod
    def _scores(self, source: str, run_id: int, choice: Choice) -> list[dict[str, Any]]: ...

    @abstractmethod
    def _edit(
        self, run_id: int, texts: Mapping[str, str | None], labels: Mapping[str, str | None]
    ) -> Run: ...

    @abstractmethod
    def _export(self, run_id: int, prefix: Path) -> None: ...

    @abstractmethod
    def _recurring(
        self, selection: RunSelection, choice: Choice, paging: Mapping[str, Any]
    ) -> list[Recurrence]: ...

    @abstractmethod
    def _variant_history(
        self, variant: str, selection: RunSelection, filter_name: str, last: int
    ) -> list[VariantVerdict]: ...


def _choice(**given: AnyOf) -> Choice:
    choice = {name: as_list(values) for name, values in given.items()}
    for name, values in choice.items():
        for value in values:
            check_text(value, f"the {name}")
    return choice


def _checked(choice: Choice) -> Choice:
    for name, known in _CHOICES.items():
        if unknown := [value for value in choice.get(name, ()) if value not in known]:
            cause = f"there is no {name} {unknown[0]!r}"
            raise Code.BAD_OPTION.error(cause, f"Use {' or '.join(known)}")
    return choice
