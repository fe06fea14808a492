"""Opens a call set as VCF text, whether it is a VCF or a BCF, in a file or a pipe."""

import os
import tempfile
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from strata.io.textfile import TextFile
from varmatch.vcf.bcf_records import MAGIC, Decoder
from varmatch.vcf.header import read_header


class Reopenable(os.PathLike[str]):
    """A path that open_vcf can open time and again, in a way of its own."""

    @abstractmethod
    def open(self) -> TextFile: ...


class Rereadable(Reopenable):
    """A pipe is copied to a file without a name."""

    def __init__(self, path: str | os.PathLike[str], resources: ExitStack) -> None:
        self._path, self._copy = os.fspath(path), None
        if self._path == "-" or not os.path.isfile(path):
            self._copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            with TextFile(path) as pipe:
                self._copy.writelines(pipe.blocks())
            self._copy.flush()

    def __fspath__(self) -> str:
        return self._path

    def open(self) -> TextFile:
        if self._copy is None:
            return TextFile(self)
        os.lseek(self._copy.fileno(), 0, os.SEEK_SET)
        return TextFile(self, open(self._copy.fileno(), "rb", buffering=0, closefd=False))


@contextmanager
def open_vcf(path: str | os.PathLike[str]) -> Iterator[TextFile]:
    """Its `sha256` is that of the file as stored."""
    with path.open() if isinstance(path, Reopenable) else TextFile(path) as file:
        if file.peek(len(MAGIC)) == MAGIC:
            file.convert(Decoder(file.name))
        yield file


def narrow(file: TextFile, sample: int | None, needs_info: bool) -> None:
    """Spares a BCF the decoding of other samples, and of INFO beside plain alleles."""
    if isinstance(file.converter, Decoder):
        file.converter.narrow(range(0) if sample is None else range(sample, sample + 1), needs_info)


def contig_names(path: str | os.PathLike[str]) -> list[str]:
    """By the number that a BCF's records and index have for each. A VCF has none."""
    with open_vcf(path) as file:
        file.peek(1)
        return file.converter.header.contigs if isinstance(file.converter, Decoder) else []


def read_samples(path: str | os.PathLike[str]) -> list[str]:
    with open_vcf(path) as file:
        return read_header(file).samples
