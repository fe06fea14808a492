"""How often `diagnose` finds a planted cause, and how many errors it judges in a second.

python -m tests.benchmarks.diagnose accuracy [--seed N] [--show]
python -m tests.benchmarks.diagnose speed
"""

import argparse
import random
import resource
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pysam

import varmatch
from tests.support.planted import EXPECTED, SETS, Sample, score
from tests.support.real_data import DATA
from varmatch.text import text_table


def accuracy(folder, seed, show):
    rows = [["Reads", "Planted", "SNPs", "Indels"]]
    for name in SETS:
        counts, wrong = score(Sample(DATA, name), folder, seed, rounds=3)
        for kinds in [*([kind] for kind in EXPECTED), list(EXPECTED)]:
            cells = []
            for variant_type in ("SNP", "INDEL"):
                right, missed = (
                    sum(counts[kind, variant_type, own] for kind in kinds) for own in (True, False)
                )
                cells.append(f"{right} of {right + missed} ({right / (right + missed):.1%})")
            rows.append([name, kinds[0] if len(kinds) == 1 else "all", *cells])
        if show:
            print(pd.concat(wrong).to_csv(index=False))
    print("\n".join(text_table(rows, labels=2)))


def speed(folder):
    """In CPU time, on one core. Errors far apart each cost a seek; close ones share one."""
    sample, rng = Sample(DATA, "illumina"), random.Random(1)
    reads = folder / "reads.bam"
    reads.write_bytes(sample.reads.read_bytes())
    pysam.index(str(reads))
    run = sample.compare(folder, sample.truth, sample.invent(rng, 1000))
    varmatch.diagnose(run, reads, sample.reference, threads=1)  # Loads what it needs.
    _time("An error every 80 bases", run, reads, sample.reference)
    run, reads, reference = _tiled(sample, folder, rng)
    _time("An error every 20 kb", run, reads, reference)
    with patch("varmatch.diagnosis.reads._floors", return_value={}):
        _time("The same by pysam's fetch alone", run, reads, reference)
    cram = str(folder / "tiled.cram")
    pysam.view("-C", "-x", "RG", "-T", str(reference), "-o", cram, str(reads), catch_stdout=False)
    pysam.index(cram)
    _time("The same from a CRAM", run, cram, reference)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


def _tiled(sample, folder, rng, tiles=30):
    """The region again and again, with five errors in each copy, as far apart as a genome's."""
    size, invented = sample.end - sample.start, []
    header = {"HD": {"VN": "1.6", "SO": "coordinate"}, "SQ": [{"SN": "20", "LN": size * tiles}]}
    with pysam.AlignmentFile(sample.reads) as source:
        kept = [own for own in source if sample.start <= own.reference_start < sample.end - 200]
    with pysam.AlignmentFile(folder / "tiled.bam", "wb", header=header, threads=2) as out:
        for tile in range(tiles):
            for read in kept:
                read.reference_start += size if tile else -sample.start
                out.write(read)
            for start in range(sample.start, sample.end, 20_000):
                own = next(v for v in sample.invent(rng, 80) if start <= v.pos < start + 20_000)
                invented.append(own._replace(pos=own.pos - sample.start + tile * size))
    pysam.index(str(folder / "tiled.bam"))
    sample.reference = folder / "tiled.fa"
    sample.reference.write_text(f">20\n{sample.bases[sample.start : sample.end] * tiles}\n")
    run = sample.compare(folder, invented[::2], invented[1::2])
    return run, folder / "tiled.bam", sample.reference


def _time(title, run, reads, reference):
    stages = {}

    def progress(stage, done, total):
        stages.setdefault(stage, time.process_time())

    start = time.process_time()
    errors = len(varmatch.diagnose(run, reads, reference, threads=1, progress=progress).causes)
    whole = time.process_time() - start
    aligning = stages["Aligning reads at true positives"] - stages["Aligning reads at errors"]
    print(
        f"{title}: {errors / aligning:,.0f} errors a second (the aim is 500);"
        f" {errors:,} errors took {whole:.2f} s with the checks and the report"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["accuracy", "speed"])
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--show", action="store_true", help="print the rows of wrong causes")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if flags.measure == "speed":
            speed(Path(scratch))
        else:
            accuracy(Path(scratch), flags.seed, flags.show)
