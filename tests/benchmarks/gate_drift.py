"""When `nightly` first sees a slow loss on hg002, and how often it fails on noise alone.

Each night drops each of the nanopore calls with a chance of 1 in 2,000, is compared in full, and
goes through `nightly`. With drift, one more true indel of one stratum is lost every second night.
"""

import argparse
import gzip
import logging
import tempfile
from pathlib import Path
from random import Random

import varmatch
from tests.support.gate_runs import CONTIG, read_bases

STRATUM = "AllTandemRepeats_gt100bp_slop5"
NOISE = 1 / 2000


class Nights:
    def __init__(self, data, folder):
        self.data, self.folder = data, folder
        self.reference = folder / "ref.fa"
        self.reference.write_text(f">{CONTIG}\n{read_bases(data / 'ref.fa.gz')}\n")
        with gzip.open(data / "ont.vcf.gz", "rt") as file:
            lines = file.readlines()
        self.header = "".join(line for line in lines if line.startswith("#"))
        self.calls = [(int(line.split("\t")[1]), line) for line in lines if line[0] != "#"]
        true = self.compare(self.calls).records.query("side == 'query' and decision == 'TP'")
        indels = true[(true["type"] == "INDEL") & true["strata"].map(lambda own: STRATUM in own)]
        self.indels = sorted(set(indels["pos"]))

    def compare(self, calls):
        query = self.folder / "calls.vcf"
        query.write_text(self.header + "".join(line for _, line in calls))
        return varmatch.compare(
            *(self.data / "truth.vcf.gz", query, self.reference),
            confident=self.data / "confident.bed",
            stratification=self.data / "strata.tsv",
            output=self.folder / "night",
            threads=1,
        )

    def series(self, name, length, has_drift):
        """Each night's number and result."""
        random, store = Random(name), str(self.folder / f"{name}.db")
        doomed = random.sample(self.indels, length // 2) if has_drift else []
        for night in range(1, length + 1):
            lost = doomed[: night // 2]
            calls = [own for own in self.calls if random.random() >= NOISE and own[0] not in lost]
            run, labels = self.compare(calls), {"series": name}
            yield (
                night,
                varmatch.nightly(run, labels=labels, version=str(night), store=store, threads=1),
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the hg002 folder")
    parser.add_argument("--drifting", type=int, default=10, help="series of up to 20 nights")
    parser.add_argument("--quiet", type=int, default=6, help="series of 40 nights of noise alone")
    arguments = parser.parse_args()
    logging.getLogger("varmatch").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        nights = Nights(arguments.data, Path(folder))
        for number in range(arguments.drifting):
            failed = (own for own in nights.series(f"drift{number}", 20, True) if not own[1])
            night, result = next(failed, (None, None))
            named = night and {(own.rule, own.stratum, own.type) for own in result.failures}
            print(f"With drift, series {number} first fails on night {night}: {named}", flush=True)
        failures = 0
        for number in range(arguments.quiet):
            # The first night has no baseline, and cannot fail.
            for night, result in nights.series(f"quiet{number}", 41, False):
                failures += not result
                for own in result.failures:
                    print(f"  night {night}, {own.rule}, {own.stratum}, {own.type}: {own.message}")
            print(f"On noise alone, {failures} of {40 * (number + 1)} nights failed", flush=True)


if __name__ == "__main__":
    main()
