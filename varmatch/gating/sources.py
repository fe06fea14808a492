"""Finds the runs that a user names, on disk or in the history, and what is known of each."""

import os
import re
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from varmatch.results.files import EXTENDED_CSV, RUNINFO, SUMMARY_CSV, with_suffix
from varmatch.results.result import Result, RunSource, find_result, find_runs

if TYPE_CHECKING:
    from varmatch.history import History, Run


@dataclass(frozen=True)
class About:
    """A run as reports name it. As a string, it holds no absolute path."""

    name: str
    """Its prefix, or its number in the history."""
    title: str
    query: str
    time: str
    id: int | None = None
    version: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        labels = " ".join(f"{key}={value}" for key, value in self.labels.items())
        return ", ".join(
            filter(None, [self.title, self.version and f"version {self.version}", labels])
        )

    def with_folder(self) -> "About":
        """For two runs whose prefixes end alike."""
        return replace(self, title=f"{Path(self.name).parent.name}/{self.title}")

    def stored_as(self, stored: "Run") -> "About":
        """Of a run on disk that is in the history too."""
        title = f"{self.title} (run {stored.id})"
        return replace(
            self, title=title, id=stored.id, version=stored.version, labels=stored.labels
        )


class Found(NamedTuple):
    result: Result
    about: About


def on_disk(source: RunSource) -> Found:
    result = find_result(source)
    prefix, info = result.prefix, result.runinfo
    title = prefix.name
    if prefix.is_relative_to(Path.cwd()) and Path.cwd() != Path(prefix.anchor):
        title = os.fspath(prefix.relative_to(Path.cwd()))
    return Found(result, About(str(prefix), title, info["query"]["path"], info["timestamp"]))


def run_id_of(source: RunSource) -> int | None:
    """A number means a stored run, unless a run on disk has that prefix."""
    if not isinstance(source, str) or not re.fullmatch("[0-9]{1,18}", source):
        return None
    marks = RUNINFO, EXTENDED_CSV, SUMMARY_CSV, ""
    files = (with_suffix(prefix, end) for prefix in find_runs(source).values() for end in marks)
    return None if any(map(Path.is_file, files)) else int(source)


class Sources:
    """The history is opened when first needed. What is taken from it lasts as long as the block."""

    def __init__(self, store: str | None, token: str | None = None, create: bool = False) -> None:
        self._store, self._token, self._create = store, token, create
        self._resources = ExitStack()
        self._taken: dict[int, Found] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @cached_property
    def history(self) -> "History":
        from varmatch.history import open_store

        opened = open_store(self._store, token=self._token, create=self._create)
        return self._resources.enter_context(opened)

    def find(self, source: RunSource | int) -> Found:
        if isinstance(source, int):
            return self.take(source)
        number = run_id_of(source)
        return on_disk(source) if number is None else self.take(number)

    def take(self, run_id: int) -> Found:
        if run_id not in self._taken:
            stored = self.history.run(run_id)
            folder = self._resources.enter_context(tempfile.TemporaryDirectory(prefix="varmatch-"))
            result, about = on_disk(self.history.export(run_id, folder))
            name = f"run {run_id} of the history"
            self._taken[run_id] = Found(
                result, replace(about.stored_as(stored), name=name, title=name)
            )
        return self._taken[run_id]

    def described(self, found: Found) -> Found:
        """With the version and labels of the run's copy in the history, if one is in use."""
        if found.about.id is not None or (self._store is None and "history" not in vars(self)):
            return found
        from varmatch.history.runs import content_digest

        copies = self.history.runs(content=content_digest(found.result), limit=1)
        return found._replace(about=found.about.stored_as(copies[0])) if copies else found
