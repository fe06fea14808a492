"""What vcfeval's flags ask for."""

from collections.abc import Sequence
from dataclasses import dataclass

from varmatch.comparison.settings import PathLike
from varmatch.inputs.header import EVERY_ALT

OUTPUT_MODES = ("split", "annotate", "combine", "ga4gh", "roc-only")
SUBSETS = ("hom", "het", "snp", "non-snp", "mnp", "indel")


@dataclass(frozen=True, kw_only=True)
class Vcfeval:
    baseline: PathLike
    calls: PathLike
    template: PathLike
    output: PathLike

    region: str | None
    bed_regions: PathLike | None
    evaluation_regions: PathLike | None

    samples: tuple[str | None, str | None]
    sample_ploidy: int
    all_records: bool
    skip_unusable: bool
    squash_ploidy: bool
    ref_overlap: bool
    decompose: bool
    max_length: int
    local_distance: int
    second_pass: bool | None

    output_mode: str
    gzip: bool
    curves: bool
    score_field: str
    """QUAL, INFO.X or FORMAT.X."""
    sort_order: str
    roc_subsets: Sequence[str]
    roc_regions: Sequence[tuple[str, PathLike]]
    at_precision: float | None
    at_sensitivity: float | None

    @property
    def alleles_only(self) -> bool:
        return self.squash_ploidy or self.samples == (EVERY_ALT, EVERY_ALT)

    @property
    def reports_common_alleles(self) -> bool:
        """Whether a right allele with a wrong genotype is told from other errors."""
        usual = self.output_mode != "split"
        return not self.squash_ploidy and (usual if self.second_pass is None else self.second_pass)
