"""Planted verdicts, unproven records and seconds of the whole command, at ploidy 3, 4 and 6.

python -m tests.benchmarks.polyploid [--data DIR] [--repeats N]

Exits with 1 unless every verdict is the planted one, and proven, and each run is within the limit.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.polyploids import planted, planted_files
from tests.support.real_data import DATA
from tests.support.replay import read_verdicts

LIMIT_SECONDS = 2
_ROW = "{:>6} {:>8} {:>11} {:>9} {:>8}"


def _seconds(paths, ploidy, prefix):
    truth, query, reference = paths
    words = ["compare", truth, query, "-r", reference, "--ploidy", str(ploidy), "-o", prefix]
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "varmatch", *words], check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--repeats", type=int, default=3, help="the median time is printed")
    flags = parser.parse_args()
    print(_ROW.format("ploidy", "records", "as planted", "unproven", "seconds"))
    passed = True
    with tempfile.TemporaryDirectory() as scratch:
        for ploidy in (3, 4, 6):
            paths, prefix = planted_files(flags.data, ploidy), f"{scratch}/p{ploidy}"
            times = [_seconds(paths, ploidy, prefix) for _ in range(flags.repeats)]
            verdicts, wanted = read_verdicts(f"{prefix}.vcf.gz"), planted(*paths[:2])
            right = sum(wanted[own.side, *own.record[:3]] == own.sample["BD"] for own in verdicts)
            unproven = sum("UNPROVEN" in own.info for own in verdicts)
            seconds = statistics.median(times)
            print(_ROW.format(ploidy, len(wanted), right, unproven, f"{seconds:.2f}"), flush=True)
            passed &= right == len(wanted) and not unproven and seconds <= LIMIT_SECONDS
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
