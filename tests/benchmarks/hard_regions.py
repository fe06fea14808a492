"""Records matched, records in unproven clusters and seconds of matching, on the hard regions.

python -m tests.benchmarks.hard_regions [--data DIR] [--threads N] [--repeats N]
"""

import argparse
import logging
import tempfile
from pathlib import Path

import varmatch
from tests.support import hard
from tests.support.cases import write_cases
from tests.support.inputs import totals
from tests.support.real_data import DATA

_ROW = "{:<30} {:>19} {:>19} {:>9} {:>9}"


def _cases(data, scratch):
    """Each case's name, files and mode."""
    truth, query, reference = hard.files(data / "mhc")
    yield "mhc", (truth, query, reference), "UGT"
    for seed in range(3):
        hard.damage(query, scratch / "damaged.vcf", seed)
        yield f"mhc, 1% damaged, seed {seed}", (truth, scratch / "damaged.vcf", reference), "UGT"
    assembly = "assembly.vcf.gz"
    yield "assembly against itself", hard.files(data / "hg002", assembly, assembly), "UGT"
    yield "assembly against the truth", hard.files(data / "hg002", query=assembly), "UGT"
    yield "complex", hard.files(data / "complex"), "UGT"
    for indels in (0, 3, 6):
        paths = write_cases(scratch, {"chr1": hard.poly_a(1, indels)})
        yield f"poly-A, {indels} indels a side", paths, "UGT"
    for name in ("vcfeval_too_complex", "vcfeval_too_complex_end"):
        yield name, hard.vcfeval_case(data, name), "UGT"
    for count in (10_000, 40_000):
        paths = write_cases(scratch, {"chr1": hard.pile(count)})
        yield f"{count:,} insertions at a place", paths, "UVT"
    for mode in ("UGT", "all"):
        yield f"hg002 ont, mode {mode}", hard.files(data / "hg002", query="ont.vcf.gz"), mode


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--repeats", type=int, default=3, help="the median time is printed")
    flags = parser.parse_args()
    logging.getLogger("varmatch").setLevel(logging.ERROR)
    print(_ROW.format("case", "truth matched", "query matched", "unproven", "seconds"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, paths, mode in _cases(flags.data, Path(scratch)):
            runs = [
                varmatch.compare(*paths, mode=mode, threads=flags.threads, ci_alpha=0)
                for _ in range(flags.repeats)
            ]
            seconds = sorted(run.runinfo["seconds"]["match"] for run in runs)[len(runs) // 2]
            truth, query, false, missed = totals(runs[0])
            counts = f"{truth:,} / {truth + missed:,}", f"{query:,} / {query + false:,}"
            unproven = runs[0].runinfo["clusters"]["unproven_records"]
            print(_ROW.format(name, *counts, unproven, f"{seconds:.3f}"), flush=True)


if __name__ == "__main__":
    main()
