"""How each place is inherited: as an autosome, or as X, Y or the mitochondrion."""

import logging
import os
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from strata.errors import Code
from strata.io.bed import read_regions
from strata.regions import RegionSet
from varmatch.arrays import Array
from varmatch.vcf.header import Header, some_of


class Chromosome(IntEnum):
    AUTOSOME = 0
    X = 1
    Y = 2
    MT = 3


_NAMES = {
    **dict.fromkeys(("X", "NC_000023", "NC_060947"), Chromosome.X),
    **dict.fromkeys(("Y", "NC_000024", "NC_060948"), Chromosome.Y),
    **dict.fromkeys(("M", "MT", "NC_012920"), Chromosome.MT),
}
_BUILD_OF_X = {155_270_560: "grch37", 156_040_895: "grch38", 154_259_566: "chm13"}
_ALIASES = {"hg19": "grch37", "b37": "grch37", "hg38": "grch38", "t2t": "chm13"}
# The pseudo-autosomal regions, as in a BED file.
_PARS = {
    "grch37": [
        ("X", 60_000, 2_699_520),
        ("X", 154_931_043, 155_260_560),
        ("Y", 10_000, 2_649_520),
        ("Y", 59_034_049, 59_363_566),
    ],
    "grch38": [
        ("X", 10_000, 2_781_479),
        ("X", 155_701_382, 156_030_895),
        ("Y", 10_000, 2_781_479),
        ("Y", 56_887_902, 57_217_415),
    ],
    "chm13": [
        ("X", 0, 2_394_410),
        ("X", 153_925_834, 154_259_566),
        ("Y", 0, 2_458_320),
        ("Y", 62_122_809, 62_460_029),
    ],
    "none": [],
}


def _chromosome(contig: str) -> Chromosome:
    name = contig.upper().removeprefix("CHR")
    return _NAMES.get(name.split(".")[0] if name[:3] == "NC_" else name, Chromosome.AUTOSOME)


class Chromosomes:
    """`par` is a build's name, "none" or regions. Without it, the length of X tells the build."""

    def __init__(self, par: object, header: Header, source: str) -> None:
        lengths = [n for name, n in header.contig_lengths.items() if _chromosome(name).name == "X"]
        build = _BUILD_OF_X.get(lengths[0]) if lengths else None
        self._source, self._should_warn = source, par is None and build is None
        named = (build or "none") if par is None else par.lower() if isinstance(par, str) else ""
        named = _ALIASES.get(named, named)
        if build and named in _BUILD_OF_X.values() and named != build:
            cause = f"X has the length that it has in {build}, not in {par}"
            raise Code.INPUTS_DISAGREE.error(
                cause, "Leave out --par, or give it a BED file", source
            )
        self._pars = RegionSet.from_intervals(_PARS[named]) if named in _PARS else _read_pars(par)

    def of(self, contigs: Sequence[str], rows: Array) -> Array:
        """A Chromosome for each row. A pseudo-autosomal POS makes it an autosome."""
        kinds = list(map(_chromosome, contigs))
        own: Array = np.array(kinds, np.uint8)[rows["contig"]]
        for kind in {Chromosome.X, Chromosome.Y}.intersection(kinds):
            self._warn_once()
            edges = np.column_stack(self._pars.intervals(kind.name)).ravel()
            inside = np.searchsorted(edges, rows["position"], side="right") % 2 == 1
            own[inside & (own == kind)] = Chromosome.AUTOSOME
        return own

    def _warn_once(self) -> None:
        if self._should_warn:
            self._should_warn = False
            logging.getLogger("varmatch").warning(
                f"{self._source}: the header does not tell the genome build, so no part of X or Y"
                " is taken as pseudo-autosomal. Give --par GRCh37, GRCh38, CHM13, none or a BED."
            )


def _read_pars(source: object) -> RegionSet:
    if isinstance(source, str) and source != "-" and not os.path.exists(source):
        remedy = "Give --par GRCh37, GRCh38, CHM13, none or a BED file"
        raise Code.NOT_FOUND.error("no such genome build or file", remedy, source)
    file = read_regions(source)
    names = {contig: _chromosome(contig).name for contig in file.regions.contigs}
    if others := [contig for contig, name in names.items() if name not in ("X", "Y")]:
        remedy = "Pseudo-autosomal regions lie on X and Y"
        raise Code.BAD_OPTION.error(f"there are regions on {some_of(others)}", remedy, file.name)
    return file.regions.renamed(names)
