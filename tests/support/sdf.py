"""Writes RTG's SDF, with zeros for the statistics and hashes that varmatch passes over."""

import struct
import zlib
from itertools import accumulate

import numpy as np

_CODES = bytes({65: 1, 67: 2, 71: 3, 84: 4}.get(byte, 0) for byte in range(256))


def _packed(codes):
    blocks = np.frombuffer(codes + bytes(-len(codes) % 64), np.uint8).reshape(-1, 1, 64)
    planes = blocks >> np.array([[2], [1], [0]], np.uint8) & 1
    return np.packbits(planes[:, :, ::-1], axis=2).tobytes()


def write_sdf(folder, genome, limit=10**9, packed=True, version=13, kind=0, qualities=False):
    folder.mkdir()
    contigs = [bases.upper().encode().translate(_CODES) for bases in genome.values()]
    codes, starts = b"".join(contigs), [0, *accumulate(map(len, contigs))][:-1]
    checksums = [bytes([zlib.crc32(own) & 255])[: version > 10] for own in [b"", *contigs]]
    index = b""
    for number, first in enumerate(range(0, len(codes), limit)):
        own = codes[first : first + limit]
        here = [at for at, start in enumerate(starts) if first <= start < first + limit]
        pointers = b"".join(checksums[at] + struct.pack(">i", starts[at] - first) for at in here)
        last = checksums[-1] * (first + limit >= len(codes))
        (folder / f"seqpointer{number}").write_bytes(pointers + last)
        (folder / f"seqdata{number}").write_bytes(_packed(own) if packed else own)
        index += struct.pack(">qq", len(here), len(own))
    (folder / "sequenceIndex0").write_bytes(index)
    names = "".join(f"{name}\0" for name in genome).encode("latin-1")
    (folder / "namedata0").write_bytes(names)
    (folder / "nameIndex0").write_bytes(struct.pack(">qq", len(genome), len(names)))
    head = struct.pack(">qqi16xqqi40x", version, limit, kind, len(codes), len(genome), 5)
    rest = struct.pack(">?24040xi6s8x9x?x?", qualities, 6, b"format", packed, True)
    (folder / "mainIndex").write_bytes(head + rest)
    return folder
