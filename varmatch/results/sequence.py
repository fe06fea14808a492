"""The files of the sequence score, each writer beside its reader."""

import gzip
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from isal import igzip

from strata.errors import Code, InputError
from varmatch.arrays import Array
from varmatch.metrics import edits
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.rates import Table
from varmatch.metrics.svs import MATCHES, SV, TYPES
from varmatch.options import PathLike
from varmatch.results.files import EDITS, SV_RECORDS, UNCHANGED_FILES, with_suffix
from varmatch.results.tables import read_columns, write_text
from varmatch.results.text import as_csv

_EDITS_MARK = b"varmatch edits 1\n"
_SIDES = ("TRUTH", "QUERY")


def write_table(prefix: Path, suffix: str, table: Table) -> None:
    """A rate of nothing is left empty."""
    write_text(
        prefix, suffix, as_csv([list(table), *zip(*map(_cells, table.values()), strict=True)])
    )


def _cells(values: Array) -> list[object]:
    if values.dtype.kind != "f":
        return list(values.tolist())
    return [None if value != value else value for value in np.round(values, 6).tolist()]


def start_edits(prefix: Path) -> None:
    with_suffix(prefix, EDITS).write_bytes(igzip.compress(_EDITS_MARK, 1, mtime=0))


def pack_edits(own: Array) -> bytes:
    """A gzip member of 32-bit numbers: how many columns, and then each row, anchors as steps."""
    block = np.empty(1 + own.size, "<i4")
    block[0], rows = own.shape[1], block[1:].reshape(own.shape)
    rows[:] = own
    rows[edits.ANCHOR, 1:] = np.diff(own[edits.ANCHOR])
    return igzip.compress(block.data.cast("B"), 1, mtime=0)


def append_edits(prefix: Path, packed: bytes) -> None:
    with with_suffix(prefix, EDITS).open("ab") as file:
        file.write(packed)


def read_edits(path: Path, lengths: Sequence[int]) -> Iterator[Array]:
    """Block by block, for a reference whose contigs have these lengths."""
    try:
        with gzip.open(path, "rb") as file:
            if file.read(len(_EDITS_MARK)) != _EDITS_MARK:
                raise _damaged(path)
            while head := file.read(4):
                size = 4 * edits.ROWS * min(int.from_bytes(head, "little"), 2**26)
                own = np.frombuffer(file.read(size), "<i4").astype(np.int32).reshape(edits.ROWS, -1)
                own[edits.ANCHOR] = np.cumsum(own[edits.ANCHOR])
                is_placed = own[edits.ANCHOR] < np.take(lengths, own[edits.CONTIG])
                if own.nbytes != size or (own < 0).any() or not is_placed.all():
                    raise _damaged(path)
                yield own
    except (EOFError, ValueError, IndexError, zlib.error, gzip.BadGzipFile) as error:
        raise _damaged(path) from error


def _damaged(path: PathLike) -> InputError:
    return Code.DAMAGED.error("this is not as varmatch wrote it", UNCHANGED_FILES, path)


def write_svs(prefix: Path, svs: Array, contigs: Sequence[str]) -> None:
    table = {
        "Side": np.take(_SIDES, svs["side"]),
        "Contig": np.array(contigs, object)[svs["contig"]],
        "POS": svs["position"] + 1,
        "Start": svs["start"],
        "End": svs["end"],
        "Inserts": svs["only_inserts"],
        "Type": np.take(TYPES, svs["type"]),
        "Length": np.array([size if size >= 0 else None for size in svs["size"].tolist()], object),
        "Copies": svs["copies"],
        "Passes": svs["passes"].astype(int),
        "Stretch.Start": svs["stretch"][:, 0],
        "Stretch.End": svs["stretch"][:, 1],
    }
    for column, name in enumerate(FILTERS):
        table[f"{name}.Match"] = np.take(MATCHES, svs["match"][:, column])
        table[f"{name}.Credit"] = svs["credit"][:, column].astype(float)
        table[f"{name}.Same_GT"] = svs["same_genotype"][:, column].astype(int)
    write_table(prefix, SV_RECORDS, table)


def read_svs(path: Path, contigs: Sequence[str]) -> Array:
    table = read_columns(path)
    numbers = {name: number for number, name in enumerate(contigs)}
    try:
        svs = np.zeros(len(table["Side"]), SV)
        svs["side"] = list(map(_SIDES.index, table["Side"]))
        svs["contig"] = [numbers[name] for name in table["Contig"]]
        svs["position"] = np.subtract(table["POS"], 1)
        svs["start"], svs["end"], svs["passes"] = table["Start"], table["End"], table["Passes"]
        svs["only_inserts"], svs["copies"] = table["Inserts"], table["Copies"]
        svs["stretch"] = np.column_stack((table["Stretch.Start"], table["Stretch.End"]))
        svs["type"] = list(map(TYPES.index, table["Type"]))
        svs["size"] = np.nan_to_num(table["Length"], nan=-1)
        for column, name in enumerate(FILTERS):
            svs["match"][:, column] = list(map(MATCHES.index, table[f"{name}.Match"]))
            svs["credit"][:, column] = table[f"{name}.Credit"]
            svs["same_genotype"][:, column] = table[f"{name}.Same_GT"]
    except (KeyError, ValueError, OverflowError) as error:
        raise _damaged(path) from error
    return svs[np.argsort(svs["contig"], kind="stable")]
