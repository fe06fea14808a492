"""One small comparison that uses every kind of input, to be spoiled in one way at a time."""

import gzip
import random
import subprocess
import sys
from pathlib import Path

import varmatch
from tests.support.inputs import TITLES

_rng = random.Random(9)
CONTIGS = {
    name: "".join(_rng.choices("ACGT", k=length))
    for name, length in (("chr1", 900), ("chr2", 600), ("chrM", 300))
}
TOTALS = 5, 5, 3, 2
"""Truth TP, query TP, FP and FN."""
_NEXT_BASE = str.maketrans("ACGT", "CGTA")


def record(contig, pos, gt="0/1", change=0, qual=50, filters="PASS"):
    """A SNP, or an indel of `change` bases."""
    ref = CONTIGS[contig][pos - 1 : pos + max(-change, 0)]
    alt = ref[0] + "G" * change if change else ref.translate(_NEXT_BASE)
    return f"{contig}\t{pos}\t.\t{ref}\t{alt}\t{qual}\t{filters}\tDP={pos}\tGT:GQ\t{gt}:{qual}"


def vcf(records):
    meta = [
        "##fileformat=VCFv4.2",
        '##FILTER=<ID=low,Description="Low">',
        '##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth">',
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        '##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="Quality">',
        *(f"##contig=<ID={name},length={len(bases)}>" for name, bases in CONTIGS.items()),
    ]
    return "\n".join([*meta, TITLES, *records, ""])


_SHARED = [
    record("chr1", 100),
    record("chr1", 200, "1/1", -3, qual=20),
    record("chr1", 300, "0|1", 2, qual=30),
    record("chr2", 100, qual=41),
    record("chrM", 50, "1"),
]
TRUTH = [*_SHARED[:3], record("chr1", 400), _SHARED[3], record("chr2", 200, "1/1"), _SHARED[4]]
QUERY = [
    *_SHARED[:3],
    record("chr1", 500, qual=7, filters="low"),
    record("chr1", 850),
    _SHARED[3],
    record("chr2", 200, qual=12),
    _SHARED[4],
    record("chrM", 150, "1/1", qual=33),
]


def with_column(index, value, line=QUERY[0]):
    columns = line.split("\t")
    columns[index] = value
    return "\t".join(columns)


FILES = {
    "truth": vcf(TRUTH),
    "query": vcf(QUERY),
    "reference": "".join(f">{name}\n{bases}\n" for name, bases in CONTIGS.items()),
    "confident": "chr1\t10\t800\nchr2\t0\t600\nchrM\t0\t300\n",
    "stratum": "chr1\t150\t450\nchrM\t0\t100\n",
    "manifest": "middle\tstratum\n",
}


def write(folder, **changed):
    """The arguments of `compare`. A changed file is text, bytes, or a Path to use instead."""
    paths = {}
    for name, content in (FILES | changed).items():
        paths[name] = content if isinstance(content, Path) else folder / name
        if not isinstance(content, Path):
            paths[name].write_bytes(content.encode() if isinstance(content, str) else content)
    paths["stratification"] = paths.pop("manifest")
    del paths["stratum"]
    return paths


def run(folder, **changes):
    """Keywords name changed files, or else options."""
    paths = write(folder, **{name: changes.pop(name) for name in FILES if name in changes})
    return varmatch.compare(**paths, **{"threads": 1, "ci_alpha": 0} | changes)


def arguments(paths, output):
    flags = {"-r": "reference", "-f": "confident", "--stratification": "stratification"}
    named = [word for flag, name in flags.items() for word in (flag, paths[name])]
    words = ["compare", paths["truth"], paths["query"], *named, "-o", output, "--ci-alpha", 0]
    return list(map(str, words))


def command(words, **options):
    return subprocess.run(
        [sys.executable, "-m", "varmatch", *words], capture_output=True, check=False, **options
    )


def tables(prefix):
    """Every count, by stratum and by threshold."""
    return gzip.decompress(Path(f"{prefix}.roc.all.csv.gz").read_bytes())


def outputs(result):
    """The tables and the annotated VCF."""
    return tables(result.prefix), gzip.decompress(result.path(".vcf.gz").read_bytes())
