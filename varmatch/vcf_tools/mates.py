"""Gives the contigs that breakends name as their mates the reference's names."""

import re

import numpy as np

from strata.io.textfile import decode
from varmatch.vcf.genome import Genome
from varmatch.vcf.rows import TYPES, Block

# In ALT, as in G[2:5[, and in the INFO key by which callers name a translocation's other contig.
_MATES = {
    4: re.compile(rb"([\[\]])([^\[\],]+)(?=:\d+[\[\]])"),
    7: re.compile(rb"(^CHR2=|;CHR2=)([^;]+)"),
}


def rename_mates(block: Block, genome: Genome) -> Block:
    """Lines that change are put after the block's text."""

    def renamed(found: re.Match[bytes]) -> bytes:
        number = genome.number(decode(found[2]))
        return found[0] if number is None else found[1] + genome.names[number].encode()

    added = bytearray()
    for row in np.flatnonzero(block.rows["type"] == TYPES.index("symbolic")).tolist():
        old = block.columns(row)
        new = old.copy()
        for column, pattern in _MATES.items():
            new[column] = pattern.sub(renamed, old[column])
        if new != old:
            line = b"\t".join(new)
            block.rows["start"][row] = len(block.text) + len(added)
            block.rows["length"][row] = len(line)
            added += line + b"\n"
    if not added:
        return block
    return Block(np.concatenate([block.text, np.frombuffer(added, np.uint8)]), block.rows)
