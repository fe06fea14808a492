"""What the stand-ins leave to htslib: indexing a file that is already written, and writing BCF."""

import os
from typing import Any, cast

from strata.errors import Code
from strata.io import bgzf
from strata.io.atomic import atomic_write
from varmatch.options import PathLike

_INDEXES = {"bam": ".bai", "bcf": ".csi"}


def is_bgzf(path: PathLike) -> bool:
    with open(path, "rb") as file:
        return bgzf.is_block(file.read(bgzf.MAX_BLOCK))


def write_index(path: PathLike, kind: str) -> str:
    """Of a BGZF file of the kind vcf, bed, sam, bam or bcf. Returns the index's path."""
    import pysam
    import pysam.bcftools
    from pysam.utils import SamtoolsError

    _check_whole(path)
    source = os.path.abspath(path)
    index = os.fspath(path) + _INDEXES.get(kind, ".tbi")
    with atomic_write(index) as file:
        try:
            if kind == "bam":
                pysam.index("-o", file.name, source, catch_stdout=False)
            elif kind == "bcf":
                pysam.bcftools.index("-f", "-o", file.name, source, catch_stdout=False)
            else:
                pysam.tabix_index(source, force=True, preset=cast(Any, kind), index=file.name)
        except (OSError, SamtoolsError) as error:
            remedy = f"Check that it is a sorted {kind.upper()}, with no position past 2^29"
            raise Code.MALFORMED.error("it cannot be indexed", remedy, path) from error
    return index


def _check_whole(path: PathLike) -> None:
    """htslib would only warn of a missing end marker."""
    if not is_bgzf(path):
        remedy = "Compress it with `rtg bgzip`, or pass --force"
        raise Code.WRONG_FORMAT.error("it is not in bgzip format", remedy, path)
    with open(path, "rb") as file:
        file.seek(max(os.path.getsize(path) - len(bgzf.END_MARKER), 0))
        if file.read() != bgzf.END_MARKER:
            cause = "it is truncated: the BGZF end marker is missing"
            raise Code.DAMAGED.error(cause, "Copy or make the file again", path)


def write_bcf(vcf: PathLike, bcf: PathLike) -> None:
    """With its index. Contigs that the VCF's header lacks are taken from the VCF's own index."""
    import pysam.bcftools
    from pysam.utils import SamtoolsError

    with atomic_write(bcf) as file:
        try:
            words = "--no-version", "-Ob", "-o", file.name, os.path.abspath(vcf)
            pysam.bcftools.view(*words, catch_stdout=False)
        except SamtoolsError as error:
            remedy = "The inputs must declare all their FILTER, INFO and FORMAT keys"
            raise Code.MALFORMED.error("the records cannot be written as BCF", remedy) from error
    write_index(bcf, "bcf")
