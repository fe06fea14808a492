"""What hap.py's flags ask for."""

from collections.abc import Sequence
from dataclasses import dataclass

from varmatch.comparison.settings import PathLike

GENOTYPES = {"half": "./1", "hemi": "1", "het": "0/1", "hom": "1/1"}
"""The GT behind each value of --set-gt but `first`."""


@dataclass(frozen=True, kw_only=True)
class Happy:
    truth: PathLike
    query: PathLike
    reference: PathLike
    output: PathLike

    confident: PathLike | None
    adjust_confident: bool
    stratification: PathLike | None
    strata: Sequence[tuple[str, PathLike]]
    locations: str | None
    restrict_regions: PathLike | None
    target_regions: PathLike | None

    pass_only: bool
    filters_only: Sequence[str]
    filtered_truth: bool
    skip_unusable: bool
    leftshift: bool
    decompose: bool | None
    bcftools_norm: bool
    preprocess_truth: bool
    fixchr: bool
    set_gt: str | None
    filter_nonref: bool
    gvcf_truth: bool
    gvcf_query: bool
    gvcf_both: bool

    engine: str
    window: int
    local_distance: int

    roc: str
    curves: bool
    roc_regions: Sequence[str]
    roc_filter: Sequence[str]
    roc_delta: float
    ci_alpha: float
    preserve_info: bool
    write_counts: bool
    write_json: bool
    bcf: bool

    @property
    def splits(self) -> bool:
        """Setting the genotypes turns decomposition off, unless it is asked for."""
        return self.set_gt is None if self.decompose is None else self.decompose
