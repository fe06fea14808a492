"""Seeded call sets on contigs long enough to be cut, with matches that reach a long way."""

import gzip
import json
import random
from itertools import pairwise
from pathlib import Path

import pysam

LENGTHS = {"chr1": 2_000_000, "chr2": 30_000, "chr3": 1_200_000}
HEADER = """##fileformat=VCFv4.2
##FILTER=<ID=PASS,Description="">
##FILTER=<ID=low,Description="">
##FILTER=<ID=rare,Description="">
##INFO=<ID=NOISE,Number=1,Type=String,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##contig=<ID=unused,length=5>
{contigs}#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tS
"""


class _Contig:
    """Grows by one feature at a time. A call is its 0-based position, REF, ALT and GT."""

    def __init__(self, rng):
        self.rng, self.bases, self.sides, self.landmarks = rng, "", ([], []), []

    def random(self, size):
        return self.rng.randbytes(size).translate(b"ACGT" * 64).decode()

    def add(self, bases):
        start = len(self.bases)
        self.bases += bases
        return start

    def call(self, sides, start, size, alt, gt="1/1"):
        for side in sides:
            self.sides[side].append((start, self.bases[start : start + size], alt, gt))

    def delete(self, side, start, size):
        self.call([side], start - 1, size + 1, self.bases[start - 1])

    def snp(self, sides, at, gt="1/1"):
        self.call(sides, at, 1, "C" if self.bases[at] == "A" else "A", gt)

    def plain(self, size):
        rng, start = self.rng, self.add(self.random(size))
        for at in sorted(rng.sample(range(start + 20, start + size - 20), size // 500)):
            sides = rng.choice([(0, 1)] * 6 + [(0,), (1,)])
            gt, base = rng.choice(["0|1", "1|0", "1|1"]), self.bases[at]
            for side in sides:
                own = gt[::-1] if rng.random() < 0.1 else gt
                if at % 7:
                    self.snp([side], at, own)
                else:
                    self.call([side], at, *((3, base) if at % 2 else (1, base + "GT")), own)

    def repeat(self):
        """Each side deletes a unit, at opposite ends. Between them, SNPs lie a unit apart."""
        unit = self.rng.choice([2, 171, 3000, 9000])
        size = self.rng.choice([20_000, 120_000]) // unit * unit + 3 * unit
        start, side = self.add(self.random(unit) * (size // unit)), self.rng.randrange(2)
        self.delete(side, start, unit)
        self.delete(1 - side, start + size - unit, unit)
        for at in range(start + unit + 500, start + size - 2 * unit - 500, 7001):
            self.snp([side], at + unit)
            self.snp([1 - side], at)
        self.landmarks += start, start + size - unit, start + size

    def chain(self):
        """The sides put the same few bases in place of 90 kb, in records that are out of step."""
        start, short = self.add(self.random(90_000)), self.random(80)
        for side, count in enumerate((10, 80)):
            edges = [0, *range(45_000 // count, 90_000, 90_000 // count)[1:], 90_000]
            edges = edges if side else range(0, 90_001, 9000)
            for number, (low, high) in enumerate(pairwise(edges)):
                self.call(
                    [side], start + low, high - low, short[number * 80 // count :][: 80 // count]
                )
        self.landmarks += start, start + 90_000

    def padded(self):
        """One side writes a SNP at the far end of a very long REF."""
        start = self.add(self.random(70_000))
        self.snp([0], start + 69_999)
        self.call([1], start, 70_000, self.bases[start:-1] + self.sides[0][-1][2])
        self.landmarks.append(start + 69_999)


def make(seed):
    """The reference by name, the truth's and the query's lines, and places where matches end."""
    rng, reference, sides, landmarks = random.Random(seed), {}, ([], []), []
    for name, length in LENGTHS.items():
        contig = _Contig(rng)
        contig.add("N" * 700)
        while len(contig.bases) < length - 200_000:
            contig.plain(rng.randrange(2000, 250_000))
            rng.choice([contig.repeat, contig.repeat, contig.chain, contig.padded])()
            contig.add(contig.random(rng.choice([0, 100_000])))  # No block reaches across it.
        contig.plain(length - len(contig.bases) + 1000 if length < 200_000 else 50_000)
        reference[name] = contig.bases
        landmarks += [(name, at) for at in contig.landmarks]
        for lines, calls in zip(sides, contig.sides, strict=True):
            for start, ref, alt, gt in sorted(calls):
                fails = lines is sides[1] and start % 11 == 0
                fields = name, start + 1, ".", ref, alt, rng.randrange(60), "low" if fails else "."
                noise = (
                    f"NOISE={rng.randbytes(100).hex()}"  # It spreads the lines over many blocks.
                )
                lines.append("\t".join(map(str, (*fields, noise, "GT", gt))))
    return reference, *sides, landmarks


def write_reference(path, reference):
    with open(path, "w") as file:
        for name, bases in reference.items():
            lines = (bases[at : at + 70] for at in range(0, len(bases), 70))
            file.write("\n".join([f">{name}", *lines, ""]))
    pysam.faidx(str(path))
    return path


def write_calls(prefix, reference, lines, form="vcf"):
    """As plain text, as BGZF without an index ("gz") or with a "tbi" or "csi", or as "bcf"."""
    from pysam import bcftools

    contigs = "".join(
        f"##contig=<ID={name},length={len(own)}>\n" for name, own in reference.items()
    )
    plain = Path(f"{prefix}.vcf")
    plain.write_text(HEADER.format(contigs=contigs) + "".join(f"{line}\n" for line in lines))
    if form == "vcf":
        return plain
    path = f"{prefix}.{form}.{'bcf' if form == 'bcf' else 'vcf.gz'}"
    if form == "bcf":
        bcftools.view("--no-version", "-Ob1", "-o", path, str(plain), catch_stdout=False)
        bcftools.index("-f", path)
    else:
        pysam.tabix_compress(str(plain), path, force=True)
        if form != "gz":
            pysam.tabix_index(path, preset="vcf", csi=form == "csi", force=True)
    return Path(path)


def verdict_lines(result):
    text = gzip.decompress(result.path(".vcf.gz").read_bytes()).decode()
    return [line for line in text.splitlines() if line[0] != "#"]


def outputs(result, inflated=False):
    """A run's files, without what tells of its inputs' paths and bytes, its time or its threads."""
    files = {}
    for path in result.prefix.parent.glob(f"{result.prefix.name}.*"):
        name, data = path.name.removeprefix(result.prefix.name), path.read_bytes()
        if not name.endswith((".html", ".metrics.json.gz", *[".tbi"] * inflated)):
            files[name] = gzip.decompress(data) if inflated and name.endswith(".gz") else data
    info = json.loads(files[".runinfo.json"])
    text = json.dumps({key: info[key] for key in info.keys() - _INCIDENTAL}, sort_keys=True)
    for side in ("truth", "query"):
        text = text.replace(info[side]["path"], side).replace(info[side]["sha256"], "")
    return files | {".runinfo.json": json.loads(text)}


_INCIDENTAL = {"timestamp", "runInfo", "threads", "seconds"}
