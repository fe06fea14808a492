"""Puts rows in order in bounded memory: as they stream past, or else through a temporary file."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from varmatch.arrays import Array, empty
from varmatch.vcf.reader import Spill
from varmatch.vcf.scanner import Block

WINDOW = 10_000
RUN_BYTES = 32 << 20
PAGE_BYTES = 128 << 10
_END = 2**63 - 1


def _keys(contigs: Array, rows: Array) -> Array:
    keys: Array = (contigs.astype(np.int64) << 32) + rows["position"] + 1
    return keys


def _size(block: Block) -> int:
    return block.text.nbytes + block.rows.nbytes


class DisorderError(Exception):
    """The rows are too far out of order to be sorted as they stream past."""


def sort_stream(blocks: Iterable[Block]) -> Iterator[Block]:
    """Sorts rows that are nearly in order, and raises DisorderError for any others."""
    window = Window()
    for block in filter(len, blocks):
        if not (window.keeps_contig_order(block) and window.add(block)):
            raise DisorderError
        yield window.release()
    yield window.release(everything=True)


class Window:
    """Sorts rows that come at most WINDOW bases late. Contigs keep the order that they come in."""

    def __init__(self) -> None:
        self.held: list[Block] = []
        self._keys: list[Array] = []
        self._ranks: dict[int, int] = {}
        self._released = 0

    def keeps_contig_order(self, block: Block) -> bool:
        """Whether no contig comes back after another. Each block must be shown here first."""
        for contig, _ in block.runs():
            if self._ranks.setdefault(contig, len(self._ranks)) != len(self._ranks) - 1:
                return False
        return True

    def add(self, block: Block) -> bool:
        """Hold a block. False if it belongs before rows that have been released."""
        ranks = [np.full(len(rows), self._ranks[contig]) for contig, rows in block.runs()]
        self.held.append(block)
        self._keys.append(_keys(np.concatenate(ranks), block.rows))
        return bool(self._keys[-1].min() >= self._released)

    def release(self, everything: bool = False) -> Block:
        """The rows that nothing is expected to come before, and never a part of one position's."""
        # Waiting for as much again as was kept back bounds the copying where lines are long.
        kept = _size(self.held[0]) if self._released else 0
        if not self.held or not (everything or sum(map(_size, self.held)) >= 2 * kept):
            return Block()
        block, keys = Block.join(self.held), np.concatenate(self._keys)
        self._released = _END if everything else max(self._released, int(keys[-1]) - WINDOW)
        order = np.lexsort((block.rows["line"], keys))
        cut = np.searchsorted(keys[order], self._released)
        self.held, self._keys = [block.take(order[cut:])], [keys[order[cut:]]]
        return block.take(order[:cut])


class _Page(NamedTuple):
    first_key: int
    offset: int
    row_count: int
    text_length: int


def sort_blocks(blocks: Iterable[Block], spill: Spill) -> Iterator[Block]:
    """Reads all the rows at once; gives them by contig number and position, ties as they came.

    As with Window, the rows of one position are in one block.
    """
    pages: list[_Page] = []
    run: list[Block] = []
    size = serial = 0
    for block in blocks:
        block.rows["serial"] = np.arange(serial, serial + len(block))
        run.append(block)
        size, serial = size + _size(block), serial + len(block)
        if size >= RUN_BYTES:
            pages += _store(Block.join(run), spill)
            run, size = [], 0
    return _merge(sorted([*pages, *_store(Block.join(run), spill)]), spill)


def _store(run: Block, spill: Spill) -> Iterator[_Page]:
    keys = _keys(run.rows["contig"], run.rows)
    order = np.argsort(keys, kind="stable")
    page_of = np.cumsum(run.rows["length"][order], dtype=np.int64) // PAGE_BYTES
    for chosen in np.split(order, np.flatnonzero(np.diff(page_of)) + 1) if len(run) else ():
        page = run.take(chosen)
        offset = spill.append(page.rows, page.text)
        yield _Page(int(keys[chosen[0]]), offset, len(page), len(page.text))


def _merge(pages: list[_Page], spill: Spill) -> Iterator[Block]:
    """Rows below the next page's first are complete, which leaves about a page of each run."""
    held, size = [Block()], 0
    for number, page in enumerate(pages, 1):
        held.append(Block(empty("char", page.text_length), empty("vm_row", page.row_count)))
        spill.read_into(page.offset, held[-1].rows, held[-1].text)
        size += _size(held[-1])
        limit = pages[number].first_key if number < len(pages) else _END
        if limit == _END or size >= max(_size(held[0]), 16 * PAGE_BYTES):
            block = Block.join(held)
            keys = _keys(block.rows["contig"], block.rows)
            order = np.lexsort((block.rows["serial"], keys))
            cut = np.searchsorted(keys[order], limit)
            held, size = [block.take(order[cut:])], 0
            yield block.take(order[:cut])
