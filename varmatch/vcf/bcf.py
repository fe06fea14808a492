"""Opens a call set as VCF text, whether it is a VCF or a BCF, in a file or a pipe."""

import os
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from strata.errors import Code, InputError
from strata.io.textfile import TextFile, decode
from varmatch.vcf.header import named_samples, read_header

_BCF = b"BCF\2"
_CUT = "the BCF is truncated or corrupt", "Copy or make the file again"
_HEADER_START = 9
_LENGTHS = struct.Struct("<II")  # Of a record's site and of its samples.


class Rereadable(os.PathLike[str]):
    """A path that open_vcf can open time and again. A pipe is copied to a file without a name."""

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
def open_vcf(path: str | os.PathLike[str]) -> Iterator[tuple[TextFile, TextFile]]:
    """The text to read, and the file as stored, whose checksum is the one to record."""
    with path.open() if isinstance(path, Rereadable) else TextFile(path) as stored:
        if stored.peek(4) != _BCF:
            yield stored, stored
            return
        with tempfile.TemporaryFile(buffering=0) as converted:
            _convert(stored, converted)
            converted.seek(0)
            with TextFile(stored.name, converted) as text:
                yield text, stored


def read_samples(path: str | os.PathLike[str]) -> list[str]:
    """Reads no more than the header. That of a BCF is a VCF's, after its length."""
    with TextFile(path) as file:
        if file.peek(4) != _BCF:
            return read_header(file).samples
        end = _HEADER_START + int.from_bytes(file.peek(_HEADER_START)[-4:], "little")
        if len(start := file.peek(end)) < end:
            raise Code.DAMAGED.error(*_CUT, file.name)
    lines = start[_HEADER_START:].rstrip(b"\0\n").split(b"\n")
    return named_samples(decode(lines[-1]), file.name, len(lines))


def _convert(stored: TextFile, converted: BinaryIO) -> None:
    """Through temporary files without names, which not even a kill leaves behind."""
    try:
        with tempfile.TemporaryFile() as plain:
            # Our reader inflates it, since htslib would only warn of a missing end marker.
            plain.writelines(stored.blocks())
            plain.flush()
            _check_framing(plain.fileno(), stored.name)
            os.lseek(plain.fileno(), 0, os.SEEK_SET)
            _write_text(plain, converted)
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError) as error:
        cause = f"the BCF cannot be converted to VCF ({error})"
        remedy = f"Check that it is whole, and that {tempfile.gettempdir()} has room"
        raise Code.DAMAGED.error(cause, remedy, stored.name) from error


def _check_framing(descriptor: int, name: str) -> None:
    """The header and records must end where the data does; htslib takes some cuts for the end."""
    size = os.fstat(descriptor).st_size
    end = _HEADER_START + int.from_bytes(os.pread(descriptor, 4, _HEADER_START - 4), "little")
    while end + _LENGTHS.size <= size:
        end += _LENGTHS.size + sum(_LENGTHS.unpack(os.pread(descriptor, _LENGTHS.size, end)))
    if end != size:
        raise Code.DAMAGED.error(*_CUT, name)


def _write_text(plain: BinaryIO, converted: BinaryIO) -> None:
    import pysam

    with (
        pysam.VariantFile(plain) as source,
        pysam.VariantFile(converted, "w", header=source.header) as sink,
    ):
        for record in source:
            sink.write(record)
