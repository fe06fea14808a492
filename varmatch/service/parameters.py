"""What a request may say. An unknown parameter is an error, so that a typo filters nothing out."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import Depends, Path, Request, UploadFile
from pydantic import BaseModel, ConfigDict, Field, field_validator

from strata.errors import Code
from varmatch.history import Store
from varmatch.history.runs import FIELDS, LONGEST_TEXT, RunSelection
from varmatch.history.schema import KEYS, LARGEST_ID

_PRINTABLE = r"[^\x00-\x1f\x7f]"
Text = Annotated[str, Field(max_length=LONGEST_TEXT, pattern=f"^{_PRINTABLE}*$")]
Label = Annotated[str, Field(pattern=rf"^[^=\x00-\x1f\x7f]+={_PRINTABLE}*$", examples=["a=b"])]
RunId = Annotated[int, Path(ge=1, le=LARGEST_ID)]
Type = Literal["SNP", "INDEL"]
Subtype = Literal[
    "*", "C1_5", "C6_15", "C16_PLUS", "D1_5", "D6_15", "D16_PLUS", "I1_5", "I6_15", "I16_PLUS"
]
Filter = Literal["ALL", "PASS"]
Rate = Literal["recall", "precision", "f1", "frac_na"]
Count = Literal["truth_total", "truth_tp", "truth_fn", "fp_gt", "fp_al"]
QueryCount = Literal["query_total", "query_tp", "query_fp", "query_unk"]


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


OpenStore = Annotated[Store, Depends(_store)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Described(_Strict):
    name: Text | None = None
    sample: Text | None = None
    pipeline: Text | None = None
    version: Text | None = None
    label: list[Label] = Field([], description="KEY=VALUE. Repeatable.")
    accepted: bool | None = None

    def described(self) -> dict[str, str | None]:
        return {name: getattr(self, name) or None for name in FIELDS}

    def labels(self) -> dict[str, str]:
        labels: dict[str, str] = {}
        for key, _, value in (text.partition("=") for text in self.label):
            if labels.setdefault(key, value) != value:
                raise Code.BAD_OPTION.error(f"the label {key!r} has two values", "Give one")
        return labels


class Upload(_Described):
    files: list[UploadFile] = Field(
        description="A run's files, a tar archive of them, or an extended.csv of hap.py."
    )
    time: datetime | None = None


class Mark(_Strict):
    accepted: bool = Field(strict=True)


class RunQuery(_Described):
    since: datetime | None = Field(None, description="From this time; UTC unless it has a zone.")
    until: datetime | None = Field(None, description="Before this time.")

    def selection(self) -> RunSelection:
        return RunSelection(
            **self.described(),
            labels=self.labels(),
            accepted=self.accepted,
            since=self.since,
            until=self.until,
        )


class _Paged(_Strict):
    limit: int = Field(100, ge=1, le=10_000)
    offset: int = Field(0, ge=0, le=LARGEST_ID)


class RunPage(_Paged, RunQuery):
    pass


class _Tabular(_Strict):
    format: Literal["json", "csv"] = "json"


class _Choosing(_Strict):
    def choice(self) -> dict[str, str | None]:
        return {name: getattr(self, name, None) for name in KEYS}


class RowQuery(_Tabular, _Choosing):
    type: Type | None = None
    subtype: Subtype | None = None
    filter: Filter | None = None
    stratum: Text | None = Field(None, description="* is the whole run.")


class DifferenceQuery(RowQuery):
    baseline: int = Field(ge=1, le=LARGEST_ID, description="The run to subtract.")


class TrendQuery(_Tabular, _Choosing, RunQuery):
    metric: Literal[Rate, Count, QueryCount] = "recall"
    type: Type = "SNP"
    subtype: Subtype = "*"
    filter: Filter = "PASS"
    stratum: Text = "*"
    limit: int = Field(10_000, ge=1, le=100_000, description="Keep the newest runs.")


class ErrorQuery(_Tabular, _Paged):
    region: Text | None = Field(None, examples=["chr1:1000-2000"])
    stratum: Text = "*"
    type: Type | None = None
    decision: Literal["FN", "FP"] | None = None
    filter: Filter = "ALL"


class LatestQuery(RunQuery):
    stratum: list[Text] = Field([], description="Only these strata. Repeatable.")


class DashboardQuery(_Choosing, RunQuery):
    filter: Filter = "PASS"
    subtype: Literal["*"] = "*"
    stratum: Text = "*"
    page: int = Field(1, ge=1, le=1_000_000)

    @field_validator("label", mode="before")
    @classmethod
    def _without_blanks(cls, labels: list[str]) -> list[str]:
        """A form sends its empty fields too."""
        return list(filter(None, labels))
