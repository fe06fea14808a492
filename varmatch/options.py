"""The options of a comparison, each defined once for the API, the command line and `batch`."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import pairwise, product
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from strata.errors import Code

DEFAULT_MODE = "UGT"
ALL_MODES = tuple(map("".join, product("UE", "GV", "TBQ")))


def parse_modes(modes: str | Sequence[str], by_allele: bool = False) -> tuple[str, ...]:
    """From "UGT", "EVB,UGT", "all" or a list of those. The first one leads."""
    words = ",".join([modes] if isinstance(modes, str) else modes).upper().split(",")
    named: list[str] = []
    for word in map(str.strip, words):
        if word != "ALL" and word not in ALL_MODES:
            remedy = f"Use all, or {', '.join(ALL_MODES)}"
            raise Code.BAD_OPTION.error(f"{word!r} is not a mode", remedy)
        named += ALL_MODES if word == "ALL" else [word]
    return tuple(dict.fromkeys(own.replace("G", "V") if by_allele else own for own in named))


def is_allele_mode(mode: str) -> bool:
    return mode[1] == "V"


VAF, LENGTH = "VAF", "LENGTH"
"""Fields that are worked out, and not only read."""
MOST_BINNINGS = 8


class Binning(NamedTuple):
    """A bin holds the values from its edge up to, but not with, the next."""

    field: str
    edges: tuple[float, ...]

    @property
    def names(self) -> list[str]:
        """Of its Subsets."""
        edges = [f"{edge:.12g}" for edge in self.edges]
        inner = (f"{low}to{high}" for low, high in pairwise(edges))
        return [
            f"{self.field}_{own}" for own in (f"lt{edges[0]}", *inner, f"ge{edges[-1]}", "missing")
        ]

    def __str__(self) -> str:
        return f"{self.field}:{','.join(f'{edge:.12g}' for edge in self.edges)}"


VAF_BINNING = Binning(VAF, (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5))


def parse_binnings(texts: str | Sequence[str]) -> list[Binning]:
    binnings = list(map(_binning, [texts] if isinstance(texts, str) else texts))
    if not len({own.field for own in binnings}) == len(binnings) <= MOST_BINNINGS:
        cause = "a field is binned twice, or there are too many"
        raise Code.BAD_OPTION.error(cause, f"Give up to {MOST_BINNINGS} different fields")
    return binnings


def _binning(text: str) -> Binning:
    name, _, numbers = (part.strip() for part in text.partition(":"))
    try:
        edges = tuple(map(float, numbers.split(",")))
    except ValueError:
        edges = (math.nan,)
    is_rising = all(low < high for low, high in pairwise((-math.inf, *edges, math.inf)))
    if not is_rising or not re.fullmatch(r"((INFO|FORMAT)/)?[\w.+-]+", name, re.ASCII):
        remedy = "Write FIELD:EDGE,EDGE,... with rising edges, such as DP:10,20,40"
        raise Code.BAD_OPTION.error(f"{text!r} is not a field with the edges of its bins", remedy)
    return Binning(LENGTH if name == "length" else name.replace("/", "."), edges)


PathLike = str | os.PathLike[str]
Progress = Callable[[str, int, int | None], None]
"""Told the stage, how much of it is done, and how much there is if that is known."""

DEFAULT_BUDGET = 20_000_000
MAX_PLOIDY = 12  # VM_MAX_PLOIDY, which is not read here so that --help stays quick.


def _internal(default: Any) -> Any:
    """An option that is no keyword of the API."""
    return field(default=default, metadata={"public": False})


@dataclass(frozen=True, kw_only=True)
class Counting:
    """What is decided after matching, and so can be changed by a recount.

    Regions are paths, pandas DataFrames, pybedtools BedTools or strata.RegionSets.
    """

    confident: object = None
    targets: object = None
    locations: str | None = None
    stratification: PathLike | None = None
    strata: Mapping[str, object] = field(default_factory=dict)
    sub_strata: bool = _internal(False)
    """Whether each label in a stratum's fourth column makes a stratum too."""
    dense: bool = False
    dense_windows: Sequence[tuple[int, int]] = ()
    stratify_by: str | Sequence[str] = ()
    roc_regions: Sequence[str] = ()
    roc_delta: float | None = _internal(None)
    ci_alpha: float = 0.05

    def __post_init__(self) -> None:
        parse_binnings(self.stratify_by)
        if not 0 <= self.ci_alpha < 1:
            remedy = "Give a number below 1, such as 0.05, or 0 for no intervals"
            raise Code.BAD_OPTION.error(f"{self.ci_alpha} is not an alpha", remedy)

    def binnings(self, defaults: Sequence[Binning] = ()) -> list[Binning]:
        """Each that is given replaces the default one of its field."""
        return list(
            {own.field: own for own in (*defaults, *parse_binnings(self.stratify_by))}.values()
        )

    def paths(self) -> list[PathLike]:
        """The region files named here, which no output may replace."""
        sources = self.confident, self.targets, self.stratification, *self.strata.values()
        return [source for source in sources if isinstance(source, str | os.PathLike)]

    def recorded(self) -> dict[str, Any]:
        """For runinfo, which lists the regions among the inputs."""
        names = ("locations", "dense", "dense_windows", "roc_regions", "roc_delta", "ci_alpha")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, kw_only=True)
class Matching:
    """What decides the verdicts."""

    modes: tuple[str, ...] = _internal((DEFAULT_MODE,))
    """The keyword `mode`, parsed."""
    ploidy: int = 2
    truth_sample: str | None = None
    query_sample: str | None = None
    somatic: bool = False
    truth_vaf: str | None = None
    query_vaf: str | None = None
    roc: str | None = None
    pass_only: bool = False
    filtered_truth: bool = False
    skip_bad_genotypes: bool = False
    skip_unusable: bool = False
    decompose: bool = False
    baselines: bool = False
    sequence: bool = False
    sv_size: int = 50
    sv_credit: float = 0.7
    whole_ref: bool = _internal(False)
    vcfeval_rules: bool = _internal(False)
    local_distance: int = _internal(30)
    budget: int = DEFAULT_BUDGET

    def __post_init__(self) -> None:
        if self.ploidy not in range(1, MAX_PLOIDY + 1):
            remedy = f"Give 1 to {MAX_PLOIDY}. For more, ignore genotypes with --mode UVT"
            raise Code.BAD_OPTION.error(f"cannot match a ploidy of {self.ploidy!r}", remedy)
        object.__setattr__(self, "ploidy", int(self.ploidy))  # It may be numpy's.
        if self.budget < 0:
            cause = f"the budget {self.budget} is negative"
            raise Code.BAD_OPTION.error(cause, "Give a number of steps")
        self._check_sv_options()

    def _check_sv_options(self) -> None:
        if not isinstance(self.sv_size, Integral) or not 0 < self.sv_size < 2**31:
            cause = f"{self.sv_size!r} is not a size"
            raise Code.BAD_OPTION.error(cause, "Give a number of bases, such as 50")
        if not 0 < self.sv_credit <= 1:
            cause = f"{self.sv_credit!r} is not a credit"
            raise Code.BAD_OPTION.error(cause, "Give a number above 0 and up to 1, such as 0.7")
        object.__setattr__(self, "sv_size", int(self.sv_size))
        object.__setattr__(self, "sv_credit", float(self.sv_credit))
        are_given = (self.sv_size, self.sv_credit) != (Matching.sv_size, Matching.sv_credit)
        if are_given and not self.sequence:
            cause = "--sv-size and --sv-credit belong to the sequence score"
            raise Code.BAD_OPTION.error(cause, "Add --sequence")

    @property
    def alleles_only(self) -> bool:
        return all(map(is_allele_mode, self.modes))


@dataclass(frozen=True, kw_only=True)
class Running:
    """What changes no result."""

    threads: int | None = None
    progress: Progress | None = None
    command: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise Code.BAD_OPTION.error(f"cannot run on {self.threads} threads", "Give 1 or more")


def _public_defaults(group: type[Counting | Matching | Running]) -> dict[str, Any]:
    public = (each.name for each in fields(group) if each.metadata.get("public", True))
    return {name: getattr(group(), name) for name in public}


STRATIFY_OPTIONS = {"output": None} | _public_defaults(Counting) | _public_defaults(Running)
"""The keywords of `stratify`, with their defaults."""
COMPARE_OPTIONS = (
    STRATIFY_OPTIONS
    | {"mode": DEFAULT_MODE}
    | _public_defaults(Matching)
    | {"reference_strata": False}
)
"""The keywords of `compare`. The command line and `batch` give their flags these names."""

Group = TypeVar("Group", Counting, Matching, Running)


def select(group: type[Group], options: Mapping[str, Any]) -> Group:
    """One group of the options, with defaults for those that are not given."""
    names = [each.name for each in fields(group) if each.name in options]
    return group(**{name: options[name] for name in names})
