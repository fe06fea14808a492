"""Binary columns: a run's files but its page in chunks, and small values as compressed JSON."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from isal import isal_zlib
from pydantic_core import from_json, to_json

from strata.errors import Code
from varmatch.history.schema import chunks, files
from varmatch.results.files import DATA, with_suffix

CHUNK_SIZE = 1 << 20
_CHUNK = sa.select(chunks.c.data).where(
    *(own == sa.bindparam(own.name) for own in chunks.primary_key)
)


def pack(value: object) -> bytes:
    return isal_zlib.compress(to_json(value))


def as_json(packed: bytes) -> bytes:
    return isal_zlib.decompress(packed)


def unpack(packed: bytes) -> Any:
    try:
        return from_json(as_json(packed))
    except (isal_zlib.error, ValueError) as error:  # type: ignore[misc]
        cause = "a stored run is damaged"
        raise Code.DAMAGED.error(cause, "Remove the run and add it again") from error


def write_file(
    connection: sa.Connection, run_id: int, prefix: Path, suffix: str, sha256: str
) -> None:
    key = {"run_id": run_id, "suffix": suffix}
    checksum = hashlib.sha256()
    with open(with_suffix(prefix, suffix), "rb") as file:
        for number, data in enumerate(iter(partial(file.read, CHUNK_SIZE), b"")):
            checksum.update(data)
            connection.execute(chunks.insert(), key | {"number": number, "data": data})
    if checksum.hexdigest() != sha256:
        cause = "the file changed while it was being stored"
        raise Code.CONFLICT.error(cause, "Add it again", file.name)
    connection.execute(files.insert(), key | {"sha256": sha256})


def read_chunk(connection: sa.Connection, run_id: int, suffix: str, number: int) -> bytes | None:
    key = {"run_id": run_id, "suffix": suffix, "number": number}
    data: bytes | None = connection.scalar(_CHUNK, key)
    return data


def digests(connection: sa.Connection, run_id: int) -> dict[str, str]:
    """The SHA-256 of each of a run's files, by suffix."""
    own = sa.select(files.c.suffix, files.c.sha256).filter_by(run_id=run_id)
    return dict(sorted(map(tuple, connection.execute(own))))


def read_file(connection: sa.Connection, run_id: int, suffix: str) -> Iterator[bytes]:
    """A query for each chunk, as a driver may fetch all of one query's rows at once."""
    checksum = hashlib.sha256()
    for number in count():
        if (data := read_chunk(connection, run_id, suffix, number)) is None:
            break
        checksum.update(data)
        yield data
    if checksum.hexdigest() != digests(connection, run_id).get(suffix):
        cause = f"the stored {suffix} of run {run_id} is damaged"
        raise Code.DAMAGED.error(cause, "Remove the run and add it again")


def export_files(
    connection: sa.Connection, run_id: int, prefix: Path, suffixes: Sequence[str] = DATA
) -> None:
    for suffix in digests(connection, run_id).keys() & set(suffixes):
        with open(with_suffix(prefix, suffix), "wb") as file:
            file.writelines(read_file(connection, run_id, suffix))
