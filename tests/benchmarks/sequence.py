"""Seconds and peak memory of `compare` without and with --sequence, on real and on hard inputs.

python -m tests.benchmarks.sequence [--tiles N] [--folder DIR] [--rounds N] [--threads N]
"""

import argparse
import random
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks import genome, genome_data
from tests.support import hard
from tests.support.inputs import write_inputs
from tests.support.real_data import DATA
from tests.support.sequences import bases, crowded_repeat

_ROW = "{:<38} {:>13} {:>13} {:>13} {:>12} {:>9}"


def _words(truth, query, reference, *flags):
    return [truth, query, "-r", reference, *flags]


def _hard_cases(scratch):
    rng = random.Random(0)
    reference = bases(rng, 1_200_000)

    def written(name, *inputs):
        (scratch / name).mkdir()
        return _words(*write_inputs(scratch / name, *inputs))

    unrelated = ([(9, reference[8], reference[8] + bases(rng, 10**5), "0/1")] for _ in range(2))
    yield "two unrelated 100 kb insertions", written("unrelated", reference, *unrelated)
    yield "1,000 unmatched records in a repeat", written("crowd", *crowded_repeat(500))
    line = "chr1\t{}\t.\tN\t<INV>\t50\tPASS\tSVLEN=1000000\tGT\t0/1".format
    yield "1 Mb inversions, 20 bases apart", written("inverted", reference, [line(9)], [line(29)])


def _cases(flags, scratch):
    calls = DATA / "sv/truth.vcf.gz", DATA / "sv/query.vcf.gz"
    yield "HG002 repeats", _words(*calls, DATA / "hg002/ref.fa.gz", "-f", DATA / "sv/regions.bed")
    yield "MHC", _words(*hard.files(DATA / "mhc"))
    yield from _hard_cases(scratch)
    if flags.tiles:
        folder = flags.folder / f"hg002-{flags.tiles}"
        own = genome_data.tiled(genome_data.one_tile(flags.folder, False), folder, flags.tiles)
        regions = "-f", own.confident, "--stratification", own.stratification
        yield f"{flags.tiles} tiles", _words(own.truth, own.query, own.reference, *regions)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiles", type=int, default=300, help="of 10 Mb each; 0 leaves them out")
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="needs 6 GB")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    flags = parser.parse_args()
    print(_ROW.format("case", "seconds", "peak MB", "ratios", "error edits", "unproven"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, words in _cases(flags, Path(scratch)):
            command = [*genome.VARMATCH, "compare", *words, "--threads", flags.threads, "-o"]
            jobs = {
                "plain": partial(genome.run, *command, f"{scratch}/plain"),
                "scored": partial(genome.run, *command, f"{scratch}/scored", "--sequence"),
            }
            pairs = list(zip(*genome.median_of_rounds(jobs, flags.rounds).values(), strict=True))
            cells = ["{:.1f} -> {:.1f}".format(*pairs[0]), "{:.0f} -> {:.0f}".format(*pairs[1])]
            cells.append(", ".join(f"{scored / plain:.2f}" for plain, scored in pairs))
            info = genome.runinfo(Path(scratch, "scored"))["sequence"]
            counts = f"{info['edits'][0]['ERROR.EDITS']:,}", info["unproven_windows"]
            print(_ROW.format(name, *cells, *counts), flush=True)


if __name__ == "__main__":
    main()
