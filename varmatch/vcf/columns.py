"""A record as its columns, for the commands that edit or quote lines one at a time."""

from collections.abc import Iterator

from varmatch.vcf.scanner import Block

CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO, FORMAT = range(9)


def lines_of(block: Block) -> Iterator[bytes]:
    """Without their line ends."""
    text, starts = block.text.tobytes(), block.rows["start"]
    ends = starts + block.rows["length"]
    return (text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True))


def gt_of(keys: bytes, sample: bytes) -> bytes:
    """Given FORMAT and a sample's column. Without a GT, it is a dot."""
    if keys[:3] in (b"GT", b"GT:"):
        return sample.partition(b":")[0] or b"."
    return dict(zip(keys.split(b":"), sample.split(b":"), strict=False)).get(b"GT") or b"."
