"""Unpacks an upload into a folder. Its names tell which file is which, and never form a path."""

import gzip
import shutil
import tarfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath
from typing import IO, Annotated, cast

from pydantic import Field, TypeAdapter, ValidationError

from strata.errors import Code, InputError
from strata.io.compression import GZIP_MAGIC
from strata.io.textfile import TextFile
from varmatch.results.files import DATA, EDITS, EXTENDED_CSV, VCF, with_suffix
from varmatch.service.guard import too_large

_REMEDY = "Send one run's files, a tar archive of them, or an extended.csv of hap.py"
_STREAMED = (VCF, EDITS, ".confident.stored.bed.gz", ".metrics.json.gz")
_LARGEST_TABLE = 128 << 20  # The other files are read into memory.
_LARGEST_HEADER = 1 << 20
_MOST_MEMBERS = 1000
_FLANKS = TypeAdapter(dict[str, Annotated[str, Field(pattern="^[A-Z]+$")]])


class _Metered:
    """An archive that may be read only so far, as tarfile takes a header of any size whole."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile) -> None:
        self._stream = stream
        self.allowance = _LARGEST_HEADER

    def read(self, size: int) -> bytes:
        data = self._stream.read(size)
        self.allowance -= len(data)
        if self.allowance < 0:
            raise tarfile.ReadError("its headers are too long")
        return data


class Unpacker:
    def __init__(self, folder: Path, limit: int) -> None:
        self.prefix = folder / "upload"
        self.name: str | None = None
        """The prefix that the files had."""
        self._limit = self._room = limit

    def unpack(self, parts: Iterable[tuple[str, IO[bytes]]]) -> None:
        for name, stream in parts:
            if name.endswith((".tar", ".tar.gz", ".tgz")):
                self._archive(name, stream)
            else:
                self._file(name, stream)
        if not with_suffix(self.prefix, EXTENDED_CSV).exists():
            raise Code.EMPTY.error("the upload holds no extended.csv", _REMEDY)

    def _archive(self, name: str, stream: IO[bytes]) -> None:
        is_compressed = stream.read(2) == GZIP_MAGIC
        stream.seek(0)
        metered = _Metered(gzip.GzipFile(fileobj=stream, mode="rb") if is_compressed else stream)
        try:
            with tarfile.open(fileobj=cast(IO[bytes], metered), mode="r|") as archive:
                for number, member in enumerate(archive):
                    if number == _MOST_MEMBERS or member.size < 0:
                        raise tarfile.ReadError("it has too many files")
                    metered.allowance += member.size
                    self._member(archive, member)
                    metered.allowance = min(metered.allowance, _LARGEST_HEADER)
            while metered.read(1 << 16):  # gzip's checksum comes last.
                pass
        except InputError:
            raise
        except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError, ValueError) as error:
            cause = f"the archive cannot be read: {error}"
            raise Code.DAMAGED.error(cause, _REMEDY, name) from error
        except RecursionError as error:
            raise Code.TOO_LARGE.error("the archive has too many headers", _REMEDY, name) from error

    def _member(self, archive: tarfile.TarFile, member: tarfile.TarInfo) -> None:
        if member.isdir():
            return
        if not member.isfile():
            cause = "this is a link or a device, not a file"
            raise Code.UNSUPPORTED.error(cause, _REMEDY, member.name)
        self._spend(member.size)
        self._file(member.name, cast(IO[bytes], archive.extractfile(member)), member.size)

    def _file(self, path: str, stream: IO[bytes], counted: int = 0) -> None:
        name, suffix = _split(PureWindowsPath(path).name)
        if suffix is None:
            while stream.read(1 << 20):
                pass
            return
        target = with_suffix(self.prefix, suffix)
        if self.name not in (None, name) or target.exists():
            raise Code.CONFLICT.error("the upload holds more than one run", _REMEDY, name + suffix)
        self.name = name
        with open(target, "xb") as file:
            shutil.copyfileobj(stream, file)
        self._measure(target, suffix, counted)

    def _measure(self, path: Path, suffix: str, counted: int) -> None:
        """With the reader that will be used later, so that no form of compression escapes."""
        size = 0
        with TextFile(path) as text:
            for block in text.blocks():
                self._spend(max(size + len(block), counted) - max(size, counted))
                size += len(block)
                if size > _LARGEST_TABLE and suffix not in _STREAMED:
                    raise too_large(_LARGEST_TABLE, f"the {suffix}")

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise too_large(self._limit)


def read_flanks(stream: IO[bytes]) -> dict[str, str]:
    try:
        return _FLANKS.validate_json(stream.read(_LARGEST_TABLE))
    except ValidationError as error:
        remedy = 'Give JSON such as {"chr1:1004": "GAAAA"}, or leave them out'
        raise Code.MALFORMED.error("the flanks are malformed", remedy) from error


def _split(name: str) -> tuple[str, str | None]:
    """The prefix and suffix of a file that is kept. Any other CSV is taken for an extended.csv."""
    if not name.startswith("._"):  # macOS puts these beside each file.
        for suffix in sorted(DATA, key=len, reverse=True):
            if name.endswith(suffix):
                return name.removesuffix(suffix), suffix
        for ending in (".extended.csv.gz", ".csv"):
            if name.endswith(ending):
                return name.removesuffix(ending), EXTENDED_CSV
    return name, None
