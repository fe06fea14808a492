"""The keyword arguments of the public `compare` and `stratify`."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from varmatch.comparison.settings import PathLike, Progress


class StratifyOptions(TypedDict, total=False):
    """Regions are paths, pandas DataFrames, pybedtools BedTools or strata.RegionSets."""

    output: PathLike | None
    confident: object
    targets: object
    locations: str | None
    stratification: PathLike | None
    strata: Mapping[str, object]
    dense: bool
    dense_windows: Sequence[tuple[int, int]]
    roc_regions: Sequence[str]
    ci_alpha: float
    threads: int | None
    progress: Progress | None
    command: Sequence[str]


class CompareOptions(StratifyOptions, total=False):
    mode: str | Sequence[str]
    truth_sample: str | None
    query_sample: str | None
    roc: str | None
    pass_only: bool
    filtered_truth: bool
    decompose: bool
    baselines: bool
    skip_bad_genotypes: bool
    skip_unusable: bool
    budget: int
    reference_strata: bool
