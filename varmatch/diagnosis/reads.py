"""Opens a BAM or CRAM, once it is known to fit the reference, and never through the network."""

from __future__ import annotations

import gzip
import hashlib
import io
import os
import tempfile
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    contextmanager,
    nullcontext,
    redirect_stderr,
    suppress,
)
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from strata.errors import Code
from strata.io.fasta import ContigResolver, Reference, write_fasta
from strata.io.tabix import INDEX_FAULTS, Floors, read_index
from varmatch.diagnosis.excerpts import Fetch, open_excerpts
from varmatch.diagnosis.piles import Pile, fill
from varmatch.options import PathLike
from varmatch.vcf.header import some_of

if TYPE_CHECKING:
    from pysam import AlignmentFile

# Reading on is cheaper than a seek up to these gaps. A CRAM decodes a whole slice at each seek.
_GAP, _CRAM_GAP = 500, 20_000
_BLOCK_CACHE = b"cache_size=8000000"  # Neighbouring fetches start from the same entry of the index.
_CRAM_FIELDS = b"required_fields=0x63E", b"decode_md=0"  # FLAG to CIGAR, SEQ and QUAL; no tags.
_INDEXES = {False: (".csi", ".bai"), True: (".crai",)}
_GZIP = 16 + zlib.MAX_WBITS
_LOOKUP = ("REF_PATH", "REF_CACHE")
_settings = threading.RLock()


@dataclass(frozen=True)
class Reads:
    """A file that has been checked against the reference. It can go to another process."""

    path: str
    index: str
    is_cram: bool
    names: dict[str, str] = field(default_factory=dict)
    """Its own for each contig of the reference that it has."""
    fasta: str | None = None
    is_exact: bool = True
    """Whether the FASTA has the ambiguous bases that a CRAM's checksums count."""
    warnings: tuple[str, ...] = ()
    floors: dict[str, Floors] = field(default_factory=dict)
    """From a BAM's index, by the reference's contigs."""

    @contextmanager
    def open(self) -> Iterator[AlignmentFile]:
        import pysam

        exactness = [] if self.is_exact else [b"ignore_md5=1"]
        options: list[Any] = [*_CRAM_FIELDS, *exactness] if self.is_cram else [_BLOCK_CACHE]
        with _offline():
            # At a damaged header, pysam prints a traceback as well as raising.
            with self._damage(), redirect_stderr(io.StringIO()):
                file = pysam.AlignmentFile(
                    self.path,
                    index_filename=self.index,
                    reference_filename=self.fasta,
                    format_options=options,
                )
            try:
                yield file
            finally:
                with suppress(OSError):  # It repeats an error of reading, and says less.
                    file.close()

    def fill(self, file: AlignmentFile, contig: str, piles: Sequence[Pile]) -> None:
        if contig in self.names:
            with self.fetcher(file, contig) as fetch, self._damage():
                fill(piles, fetch, _CRAM_GAP if self.is_cram else _GAP)

    def fetcher(self, file: AlignmentFile, contig: str) -> AbstractContextManager[Fetch]:
        if contig in self.floors:
            return open_excerpts(self.path, file, self.names[contig], self.floors[contig])
        return nullcontext(partial(file.fetch, self.names[contig]))

    def contigs(self) -> list[dict[str, Any]]:
        """The header's lines for them."""
        with self.open() as file, self._damage():
            file.check_truncation()
            if self.is_cram:  # htslib takes an index that is cut short for one without reads.
                zlib.decompress(Path(self.index).read_bytes(), _GZIP)
            return list(file.header.to_dict().get("SQ", []))

    @contextmanager
    def _damage(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, zlib.error) as error:
            blame = ", or it was made with another reference" * self.is_cram
            cause = f"the file or its index is damaged{blame} ({error})"
            remedy = "Check it with `samtools quickcheck`, and index it again"
            raise Code.DAMAGED.error(cause, remedy, self.path) from error


@contextmanager
def _offline() -> Iterator[None]:
    """Left alone, htslib may ask a server for a CRAM's reference, and prints its own messages."""
    import pysam

    with _settings:
        before = {name: os.environ.get(name) for name in _LOOKUP}
        os.environ.update(dict.fromkeys(_LOOKUP, f"{os.devnull}/%s"))
        verbosity = pysam.set_verbosity(0)
        try:
            yield
        finally:
            pysam.set_verbosity(verbosity)
            for name, value in before.items():
                del os.environ[name]
                if value is not None:
                    os.environ[name] = value


@contextmanager
def open_reads(path: PathLike, fasta: Reference, contigs: dict[str, int]) -> Iterator[Reads]:
    """`contigs` gives the number in the FASTA of each that will be asked for."""
    path = os.path.abspath(path)  # htslib would take a name with a scheme for a URL.
    is_cram = _is_cram(path)
    index = _find_index(path, is_cram)
    listed = Reads(path, index, is_cram).contigs()
    resolver = ContigResolver([own["SN"] for own in listed])
    numbers = {name: at for name in contigs if (at := resolver.resolve(name)) is not None}
    shared = {name: listed[at] for name, at in numbers.items()}
    if contigs and not shared:
        cause = f"it has none of the run's contigs, such as {some_of(list(contigs))}"
        raise Code.INPUTS_DISAGREE.error(cause, "Give reads mapped to the run's reference", path)
    is_exact = not os.path.isdir(fasta.path)  # An SDF has N for every ambiguous base.
    for name, own in shared.items():
        checksum = own.get("M5") if is_cram and is_exact else None
        _check_contig(path, fasta, contigs[name], own["LN"], checksum)
    warnings = []
    if missing := [name for name in contigs if name not in shared]:
        warnings.append(f"The reads have no contig {some_of(missing)}, so nothing covers it.")
    if os.path.getmtime(index) + 60 < os.path.getmtime(path):
        warnings.append(f"{index} is older than the reads. If they changed, index them again.")
    names = {name: own["SN"] for name, own in shared.items()}
    floors = {} if is_cram else _floors(index, numbers)
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        plain = (
            _plain_fasta(fasta, {names[n]: contigs[n] for n in names}, folder) if is_cram else None
        )
        yield Reads(path, index, is_cram, names, plain, is_exact, tuple(warnings), floors)


def _floors(index: str, numbers: dict[str, int]) -> dict[str, Floors]:
    """None if the index is odd: it is then for htslib to use or to refuse."""
    try:
        contigs = read_index(index).contigs
        return {name: contigs[number].floors for name, number in numbers.items()}
    except (*INDEX_FAULTS, IndexError):
        return {}


def _is_cram(path: str) -> bool:
    if not os.path.isfile(path):
        remedy = "Give a BAM or CRAM file on this machine, with its index"
        raise Code.NOT_FOUND.error("there is no such file", remedy, path)
    with open(path, "rb") as file:
        if file.read(4) == b"CRAM":
            return True
        file.seek(0)
        with suppress(OSError, EOFError, zlib.error):
            if gzip.GzipFile(fileobj=file).read(4) == b"BAM\1":
                return False
    remedy = "Give one that is sorted by position; `samtools sort` makes it from SAM"
    raise Code.WRONG_FORMAT.error("this is neither a BAM nor a CRAM file", remedy, path)


def _find_index(path: str, is_cram: bool) -> str:
    names = (stem + end for stem in (path, os.path.splitext(path)[0]) for end in _INDEXES[is_cram])
    if index := next(filter(os.path.isfile, names), None):
        return index
    raise Code.NOT_FOUND.error("its index is missing", "Make one with `samtools index`", path)


def _check_contig(path: str, fasta: Reference, number: int, length: int, md5: str | None) -> None:
    name, remedy = fasta.names[number], "Give reads mapped to the run's reference"
    if length != fasta.lengths[number]:
        cause = (
            f"the reads are of another genome build: contig {name!r} has {length:,} bases there,"
            f" and {fasta.lengths[number]:,} in the reference"
        )
        raise Code.INPUTS_DISAGREE.error(cause, remedy, path)
    if md5:
        found = hashlib.md5(usedforsecurity=False)
        for bases in fasta.stream(number):
            found.update(bases.data)
        if found.hexdigest() != md5.lower():
            cause = f"the CRAM was made with another reference: contig {name!r} has other bases"
            remedy = "Turn it into a BAM with `samtools view -b -T ITS_REFERENCE`"
            raise Code.INPUTS_DISAGREE.error(cause, remedy, path)


def _plain_fasta(fasta: Reference, contigs: dict[str, int], folder: str) -> str:
    """One that htslib can read, under the CRAM's names: a copy, unless the user's serves."""
    path = os.path.abspath(fasta.path)
    if os.path.isfile(f"{path}.fai") and all(fasta.names[n] == name for name, n in contigs.items()):
        with open(path, "rb") as file:
            if file.read(1) == b">" or os.path.isfile(f"{path}.gzi"):
                return path
    path = os.path.join(folder, "reference.fa")
    write_fasta(path, {name: fasta.stream(number) for name, number in contigs.items()})
    return path
