"""Prints the speed of the strata scanners on one core, in CPU time.

python -m tests.benchmarks.strata_scan [FASTA]

Without a FASTA it simulates 20 Mb whose GC content wanders as a human genome's does.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from strata.builders import definitions
from strata.builders.batch import JoinedContigs, plan_batches
from strata.io.fasta import Reference

STAGES = {
    "homopolymers": lambda batch: definitions.homopolymer_strata(
        batch, definitions.find_runs(batch)
    ),
    "tandem repeats": definitions.tandem_strata,
    "GC": definitions.gc_strata,
    "DUST": definitions.dust_regions,
}


def simulate(path, size=20_000_000, stretch=500):
    rng = np.random.default_rng(1)
    is_gc = rng.random(size) < np.repeat(rng.normal(0.41, 0.08, size // stretch), stretch)
    bases = np.frombuffer(b"ATGC", np.uint8)[2 * is_gc + rng.integers(2, size=size)]
    for start in rng.integers(size - 200, size=size // 1000):
        length = min(10 + int(rng.exponential(12)), 200)
        bases[start : start + length] = np.resize(bases[start : start + rng.integers(1, 5)], length)
    path.write_bytes(b">simulated\n" + bases.tobytes() + b"\n")
    return path


def measure(path):
    seconds = Counter()
    with Reference(path) as reference:
        for contigs in plan_batches(reference):
            batch = JoinedContigs(reference, contigs)
            for name, stage in STAGES.items():
                start = time.process_time()
                stage(batch)
                seconds[name] += time.process_time() - start
        megabases = reference.lengths.sum() / 1e6
    seconds["repeats and GC together"] = seconds.total() - seconds["DUST"]
    seconds["with DUST too"] = seconds["repeats and GC together"] + seconds["DUST"]
    print(f"{megabases:.1f} Mb")
    for name, spent in seconds.items():
        print(f"{name:<24}{megabases / spent:8.0f} Mb/s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        measure(sys.argv[1] if len(sys.argv) > 1 else simulate(Path(folder, "simulated.fa")))
