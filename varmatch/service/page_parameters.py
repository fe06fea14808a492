"""What the pages' forms and links may say."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from varmatch.history.runs import RunSelection
from varmatch.service.parameters import (
    Choosing,
    Decision,
    Number,
    OneFilter,
    RunQuery,
    Text,
    Type,
    one,
)

_Day = Annotated[date, Field(ge=date(1970, 1, 1), lt=date(9998, 1, 1))]


class _Form(Choosing):
    filter: OneFilter = Field(["PASS"])
    stratum: Annotated[list[Text], AfterValidator(one)] = Field(["*"])
    page: int = Field(1, ge=1, le=1_000_000)

    @field_validator("*", mode="before")
    @classmethod
    def _without_blanks(cls, value: Any, info: Any) -> Any:
        """A form sends its empty fields too."""
        given = list(filter(None, value)) if isinstance(value, list) else value
        return cls.model_fields[info.field_name].default if given in ("", []) else given


class RunsForm(_Form, RunQuery):
    start: _Day | None = None
    end: _Day | None = None
    """The first and the last day, in UTC."""

    def selection(self) -> RunSelection:
        own = super().selection()
        since = datetime.combine(self.start, time()) if self.start else own.since
        until = datetime.combine(self.end + timedelta(1), time()) if self.end else own.until
        return replace(own, since=since, until=until)


class FrontPage(RunsForm):
    subtype: list[Literal["*"]] = Field(["*"])


class OneRunPage(_Form):
    type: list[Type] = Field([])
    decision: list[Decision] = Field([])


class ComparePage(_Form):
    run: Number | None = None
    baseline: Number | None = None
    type: list[Type] = Field([])


class ErrorsPage(OneRunPage, RunsForm):
    show: Literal["recurring", "flaky"] = "recurring"
    last: int = Field(100, ge=1, le=10_000)


class VariantPage(RunsForm):
    variant: str = ""
