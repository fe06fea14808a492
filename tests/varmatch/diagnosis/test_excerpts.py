"""The quick way to a region's reads gives just what pysam's fetch does."""

import gzip
import random
from types import SimpleNamespace

import pysam
import pytest

from strata.io import bgzf
from strata.io.tabix import read_index
from varmatch.diagnosis import excerpts

LENGTH = 200_000
CIGARS = {
    "short": ["100M", "5H10S40=2I1X47M", "50M3D50M", "100S", "100I", "*"],
    "long gaps": ["100M"] * 100 + ["50M9000D50M", "50M15000N50M", "50M40000N50M"],
    "long reads": ["100M"] * 300 + ["3000M1I2000M", "70000M", "1M1I" * 33_000 + "1M"],
}


def write_reads(path, rng, cigars):
    """Three contigs, with a stretch of no reads and some that are not mapped."""
    header = pysam.AlignmentHeader.from_references(["a", "b", "c"], [2 * LENGTH] * 3)
    places = [(rng.randrange(3), rng.randrange(LENGTH)) for _ in range(1500)]
    with pysam.AlignmentFile(path, "wb0", header=header) as file:
        for number, (contig, start) in enumerate(sorted(places)):
            read, cigar = pysam.AlignedSegment(header), rng.choice(cigars)
            read.query_name, read.reference_id, read.reference_start = f"r{number}", contig, start
            read.next_reference_id, read.flag = rng.randrange(-1, 3), 4 * (cigar == "*")
            read.cigarstring = cigar.strip("*")
            read.query_sequence = "ACGT"[number % 4] * (read.infer_query_length() or 100)
            if not 90_000 < start < 140_000:
                file.write(read)


def cut_anywhere(path, rng):
    """Other writers let records, and even their first fields, span blocks."""
    text, blocks, at = gzip.decompress(path.read_bytes()), [], 0
    while at < len(text):
        size = rng.choice([1, 7, 30, 200, 3000, 3000, 20_000])
        blocks.append(bgzf.compress(text[at : at + size])[0])
        at += size
    path.write_bytes(b"".join(blocks) + bgzf.END_MARKER)


def described(reads):
    return [
        (own.query_name, own.flag, own.reference_start, own.reference_end, own.query_sequence)
        for own in reads
    ]


@pytest.mark.parametrize("index", [["-b"], ["-c"], ["-m", "10"]])
@pytest.mark.parametrize("kind", CIGARS)
def test_an_excerpt_equals_a_fetch(tmp_path, monkeypatch, kind, index):
    rng, path, fetched = random.Random(f"{kind}{index}"), tmp_path / "reads.bam", []
    write_reads(path, rng, CIGARS[kind])
    if index != ["-c"]:
        cut_anywhere(path, rng)
    pysam.index(*index, str(path))
    monkeypatch.setattr(excerpts, "_ROOM", 300_000)
    contigs = read_index(str(next(tmp_path.glob("*i")))).contigs
    with pysam.AlignmentFile(path) as file:
        watched = SimpleNamespace(
            get_tid=file.get_tid, fetch=lambda *own: fetched.append(own) or file.fetch(*own)
        )
        for name, contig in zip("abc", contigs, strict=True):
            edges = [
                edge
                for own in rng.sample(list(file.fetch(name)), 15)
                for edge in (own.reference_start, own.reference_end or 0)
            ]
            starts = [0, 16_384, LENGTH + 90_000, *rng.sample(range(LENGTH), 17)]
            starts += (max(edge - rng.randrange(2), 0) for edge in edges)
            with excerpts.open_excerpts(str(path), watched, name, contig.floors) as fetch:
                for start in sorted(starts):
                    end = start + rng.choice([1, 1, 30, 2000])
                    assert described(fetch(start, end)) == described(file.fetch(name, start, end))
    assert 0 < len(fetched) < 120, "Of the 150 regions, some should go each way"


def test_a_damaged_block_is_left_to_pysam_to_refuse(tmp_path):
    path = tmp_path / "reads.bam"
    write_reads(path, random.Random(1), ["100M"])
    pysam.index(str(path))
    floors = read_index(f"{path}.bai").contigs[1].floors
    data = bytearray(path.read_bytes())
    data[(floors.at(50_000) >> 16) + 100] ^= 1
    path.write_bytes(data)
    with (
        pytest.raises(OSError),
        pysam.AlignmentFile(path) as file,
        excerpts.open_excerpts(str(path), file, "b", floors) as fetch,
    ):
        list(fetch(50_000, 50_100))
