"""Similar regions with their families: the files and the summary."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from strata.io.atomic import atomic_write
from strata.regions import RegionSet

_PERCENTILES = (0, 25, 50, 75, 90, 99, 100)
_FAMILY_CLASSES = {"1": 1, "2": 2, "3-5": 3, "6-10": 6, "11-100": 11, "over 100": 101}


@dataclass(frozen=True)
class SimilarSummary:
    """Figures about a set of similar regions. `str()` gives them as lines for a terminal."""

    regions: int
    bases: int
    fraction: float  # of all bases of the reference, N included
    searched_fraction: float  # of the bases that lie in a window without N
    length_quantiles: dict[int, int]  # percentile -> region length; empty without regions
    families: int
    family_sizes: dict[int, int]  # regions in a family -> families of that size

    def __str__(self) -> str:
        lines = [
            f"{self.regions:,} similar regions cover {self.bases:,} bases: {self.fraction:.2%} of "
            f"the genome, {self.searched_fraction:.2%} of its sequence without N"
        ]
        if self.regions:
            names = {0: "min", 50: "median", 100: "max"}
            lengths = (f"{names.get(p, f'{p}%')} {n:,}" for p, n in self.length_quantiles.items())
            lines.append(f"Lengths: {'; '.join(lengths)}")
            lines.append(f"Families: {self.families:,}; largest size {max(self.family_sizes):,}")
            lines.append(f"Families by size: {'; '.join(self._family_classes())}")
        return "\n".join(lines)

    def _family_classes(self) -> list[str]:
        classes = np.digitize(list(self.family_sizes), list(_FAMILY_CLASSES.values())) - 1
        counts = np.bincount(classes, list(self.family_sizes.values()), len(_FAMILY_CLASSES))
        pairs = zip(_FAMILY_CLASSES, counts, strict=True)
        return [f"{count:,.0f} of size {name}" for name, count in pairs if count]


@dataclass(frozen=True, eq=False)
class SimilarRegions:
    """`families[i]` is the family of interval i of `regions`, numbered from 1 in their order."""

    regions: RegionSet
    families: NDArray[np.int64]
    genome_bases: int
    searched_bases: int

    def write_bed(self, path: str | os.PathLike[str]) -> Path | None:
        """Write three-column FILE.bed, and FILE.families.tsv beside it, whose path is returned.

        The IDs stay out of the BED because each value of a fourth column becomes a sub-stratum.
        A pipe or a device has nothing beside it, and gets the BED alone.
        """
        bed = Path(path)
        if (bed.exists() and not bed.is_file()) or bed == Path("/dev/stdout"):
            self.regions.write_bed(bed)
            return None
        table = bed.with_name(bed.name.removesuffix(".gz").removesuffix(".bed") + ".families.tsv")
        with atomic_write(table) as file:
            file.write(b"#chrom\tstart\tend\tfamily\tfamily_size\n")
            sizes = np.bincount(self.families)[self.families]
            rows = zip(self.regions, self.families.tolist(), sizes.tolist(), strict=True)
            for (contig, start, end), family, size in rows:
                file.write(f"{contig}\t{start}\t{end}\t{family}\t{size}\n".encode())
            file.flush()  # So that a full disk leaves neither file.
            self.regions.write_bed(bed)
        return table

    def summary(self) -> SimilarSummary:
        regions = self.regions
        quantiles = {}
        if len(regions):
            lengths = np.percentile(regions.ends - regions.starts, _PERCENTILES, method="nearest")
            quantiles = dict(zip(_PERCENTILES, lengths.tolist(), strict=True))
        sizes, counts = np.unique(np.bincount(self.families)[1:], return_counts=True)
        return SimilarSummary(
            regions=len(regions),
            bases=regions.size,
            fraction=regions.size / max(self.genome_bases, 1),
            searched_fraction=regions.size / max(self.searched_bases, 1),
            length_quantiles=quantiles,
            families=int(counts.sum()),
            family_sizes=dict(zip(sizes.tolist(), counts.tolist(), strict=True)),
        )
