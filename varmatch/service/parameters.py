"""What a request may say. An unknown parameter is an error, so that a typo filters nothing out.

A repeated parameter means any of its values. One that can have only one value is an error too.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Depends, Path, Request, UploadFile
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetPydanticSchema, StrictBool
from pydantic_core import core_schema

from strata.errors import Code, InputError
from varmatch.history import Store
from varmatch.history.interface import Choice
from varmatch.history.runs import FIELDS, RunSelection, check_label, check_text
from varmatch.history.schema import KEYS, LARGEST_ID
from varmatch.history.scores import TABLES

_SINGLE = {"baseline", "changing", "escape", "format", "last", "limit", "offset", "page"}
_SINGLE |= {"since", "until", "start", "end", "show"}
_MOST_VALUES = 1000


def _text(text: str) -> str:
    try:
        check_text(text, "it")
    except InputError as error:
        raise ValueError(error.cause) from error
    return text


def _label(text: str) -> str:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise ValueError(
            f"{text[:60]!r} is not a label. Write it as KEY=VALUE, such as branch=main"
        )
    try:
        check_label(key, value)
    except InputError as error:
        raise ValueError(error.cause) from error
    return text


def one(values: list[str]) -> list[str]:
    if len(set(values)) > 1:
        raise ValueError("it takes one value here")
    return values


def _among(names: Collection[str]) -> GetPydanticSchema:
    """As a Literal of names that are only known at run time."""
    return GetPydanticSchema(lambda *_: core_schema.literal_schema(list(names)))


Text = Annotated[str, AfterValidator(_text)]
Label = Annotated[str, AfterValidator(_label), Field(examples=["a=b"])]
Number = Annotated[int, Field(ge=1, le=LARGEST_ID)]
RunId = Annotated[int, Path(ge=1, le=LARGEST_ID)]
Type = Literal["SNP", "INDEL"]
Subtype = Literal[
    "*", "C1_5", "C6_15", "C16_PLUS", "D1_5", "D6_15", "D16_PLUS", "I1_5", "I6_15", "I16_PLUS"
]
Filter = Literal["ALL", "PASS"]
OneFilter = Annotated[list[Filter], AfterValidator(one)]
SvType = Literal["*", "DEL", "INS", "DUP", "INV", "BND"]
SequenceMetric = Annotated[str, _among(TABLES["sequence"].values)]
SvMetric = Annotated[str, _among(TABLES["svs"].values)]
Decision = Literal["FN", "FP"]
Rate = Literal["recall", "precision", "f1", "frac_na"]
Count = Literal["truth_total", "truth_tp", "truth_fn", "fp_gt", "fp_al"]
QueryCount = Literal["query_total", "query_tp", "query_fp", "query_unk"]


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


OpenStore = Annotated[Store, Depends(_store)]


async def refuse_repeats(request: Request) -> None:
    """The framework would keep the last value, and say nothing."""
    given: Any = request.query_params
    single = _SINGLE if request.method == "GET" else {"accepted", "time", *FIELDS}
    if request.method == "POST":
        given = await request.form()
    for name in given:
        values = given.getlist(name)
        if name in single and len(set(values)) > 1:
            raise Code.BAD_OPTION.error(f"{name} is given with several values", "Give one")
        if len(values) > _MOST_VALUES:
            raise Code.BAD_OPTION.error(f"{name} has over {_MOST_VALUES:,} values", "Give fewer")


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Labelled(Strict):
    label: list[Label] = Field([], description="KEY=VALUE. Repeatable.")

    def label_values(self) -> dict[str, list[str]]:
        values = defaultdict(list)
        for key, _, value in (text.partition("=") for text in dict.fromkeys(self.label)):
            values[key].append(value)
        return dict(values)


class _Described(Strict):
    name: Text | None = None
    sample: Text | None = None
    pipeline: Text | None = None
    version: Text | None = None


class MarkQuery(Strict):
    accepted: bool | None = None


class Upload(_Described, _Labelled, MarkQuery):
    files: list[UploadFile] = Field(
        description="A run's files, a tar archive of them, or an extended.csv of hap.py."
    )
    time: datetime | None = None
    flanks: UploadFile | None = Field(None, description="What left-aligns the false indels.")

    def labels(self) -> dict[str, str]:
        for key, values in self.label_values().items():
            if len(values) > 1:
                raise Code.BAD_OPTION.error(f"the label {key!r} has two values", "Give one")
        return {key: values[0] for key, values in self.label_values().items()}


class Edit(_Described):
    accepted: StrictBool | None = None
    labels: dict[str, str | None] = Field({}, description="Those to set; null takes one away.")


class RunQuery(_Labelled):
    name: list[Text] = []
    sample: list[Text] = []
    pipeline: list[Text] = []
    version: list[Text] = []
    accepted: list[bool] = []
    verdict: list[Literal["passed", "failed", "accepted"]] = []
    source: list[Literal["varmatch", "hap.py"]] = []
    benchmark: list[Text] = []
    content: list[Text] = []
    other_than: list[Text] = Field([], description="Contents to leave out.")
    since: datetime | None = Field(None, description="From this time; UTC unless it has a zone.")
    until: datetime | None = Field(None, description="Before this time.")

    def selection(self) -> RunSelection:
        names = *FIELDS, "verdict", "source", "benchmark", "content", "other_than"
        # A form sends its empty fields too.
        texts: Any = {name: list(filter(None, getattr(self, name))) or None for name in names}
        accepted = self.accepted[0] if len(set(self.accepted)) == 1 else None
        return RunSelection(
            **texts,
            labels=self.label_values(),
            accepted=accepted,
            since=self.since,
            until=self.until,
        )


class Paged(Strict):
    limit: int = Field(100, ge=1, le=10_000)
    offset: int = Field(0, ge=0, le=LARGEST_ID)


class Tabular(Strict):
    format: Literal["json", "csv"] = "json"
    escape: bool = Field(
        True, description="In CSV, an apostrophe before what looks like a formula."
    )


class ListQuery(Tabular, RunQuery):
    pass


class RunPage(Paged, ListQuery):
    pass


class Choosing(Strict):
    stratum: list[Text] = Field([], description="* is the whole run.")

    def choice(self) -> Choice:
        return {name: getattr(self, name, []) for name in (*KEYS, "decision", "size")}


class RowQuery(Tabular, Choosing):
    type: list[Type] = []
    subtype: list[Subtype] = []
    filter: list[Filter] = []


class DifferenceQuery(RowQuery):
    baseline: Number = Field(description="The run to subtract.")


class ChangeQuery(Tabular, Choosing):
    baseline: Number
    type: list[Type] = []
    filter: list[Filter] = []
    limit: int = Field(1_000_000, ge=1, le=LARGEST_ID)
    offset: int = Field(0, ge=0, le=LARGEST_ID)


class TrendQuery(Tabular, Choosing, RunQuery):
    metric: list[Literal[Rate, Count, QueryCount]] = ["recall"]
    type: list[Type] = ["SNP"]
    subtype: list[Subtype] = ["*"]
    filter: list[Filter] = ["PASS"]
    stratum: list[Text] = ["*"]
    limit: int = Field(10_000, ge=1, le=100_000, description="Keep the newest runs.")


class SequenceQuery(Tabular, Choosing):
    filter: list[Filter] = []


class SvQuery(SequenceQuery):
    type: list[SvType] = []
    size: list[Text] = Field([], description="* is every size.")


class SequenceTrendQuery(Tabular, Choosing, RunQuery):
    metric: list[SequenceMetric] = ["recall"]
    filter: list[Filter] = ["PASS"]
    stratum: list[Text] = ["*"]
    limit: int = Field(10_000, ge=1, le=100_000, description="Keep the newest runs.")


class SvTrendQuery(SequenceTrendQuery):
    metric: list[SvMetric] = ["recall"]
    type: list[SvType] = ["*"]
    size: list[Text] = ["*"]


class ErrorQuery(Tabular, Choosing, Paged):
    region: list[Text] = Field([], examples=[["chr1:1000-2000"]])
    type: list[Type] = []
    decision: list[Decision] = []
    filter: list[Filter] = ["ALL"]


class LatestQuery(Choosing, RunQuery):
    pass


class RecurringQuery(Paged, Choosing, ListQuery):
    type: list[Type] = []
    decision: list[Decision] = []
    filter: OneFilter = ["PASS"]
    last: int = Field(100, ge=1, le=10_000, description="Look at the newest so many runs.")


class VariantQuery(ListQuery):
    variant: list[str] = Field(max_length=20, examples=[["chr1:1000"], ["chr1:1000:A:T"]])
    filter: OneFilter = ["PASS"]
    last: int = Field(1000, ge=1, le=10_000, description="Look at the newest so many runs.")


class TableQuery(Tabular):
    run: list[Number] = []
    changing: bool = Field(True, description="Leave out the errors that are alike in all the runs.")
