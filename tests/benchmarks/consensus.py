"""Times the consensus of three genomes beside one `compare`, or scores it beside bcftools isec."""

import argparse
import logging
import subprocess
import tempfile
from pathlib import Path

import varmatch
from tests.benchmarks.genome import VARMATCH, compare, median_of_rounds, run
from tests.benchmarks.genome_data import one_tile, tiled
from tests.support.inputs import totals
from tests.support.real_data import DATA

CALLERS = "gatk4", "freebayes", "bcftools"


def time_genomes(args):
    genome = tiled(one_tile(args.folder, False), args.folder / f"hg002-{args.tiles}", args.tiles)
    third, out = genome.query.with_name("decomposed.vcf.gz"), args.folder / "out"
    if not third.exists():
        run(
            *VARMATCH, "normalize", genome.query, "-r", genome.reference, "--decompose", "-o", third
        )
    inputs = genome.truth, genome.query, third, "-r", genome.reference
    jobs = {
        "compare": lambda: compare(genome, out / "genome"),
        "consensus": lambda: run(*VARMATCH, "consensus", *inputs, "-o", out / "consensus.vcf.gz"),
    }
    for name, timing in median_of_rounds(jobs, args.rounds).items():
        print(f"{name:<10}{timing.seconds:6.1f} s{timing.megabytes:7.0f} MB")


def shell(script, *words):
    subprocess.run(["bash", "-eo", "pipefail", "-c", script, "-", *words], check=True)


def isec(paths, reference, folder, normalizing):
    """The records that two files or more have, each from the first file that has it."""
    folder.mkdir()
    ready = [folder / path.name for path in paths]
    for path, own in zip(paths, ready, strict=True):
        step = '| bcftools norm -m- -f "$3" 2>/dev/null' if normalizing else ""
        called = 'bcftools view -i \'GT="alt"\' -Oz -o "$2"; tabix "$2"'
        shell(f'bcftools view -f PASS,. "$1" {step} | {called}', path, own, reference)
    shell('bcftools isec -n+2 -p "$@"', folder, *ready)
    lines = {}
    for shared in sorted(folder.glob("0*.vcf")):
        for line in shared.read_text().splitlines():
            fields = line.split("\t")
            lines.setdefault(line[:6] if line[0] == "#" else (*fields[:2], *fields[3:5]), line)
    (merged := folder / "merged.vcf").write_text(
        "\n".join([lines["#CHROM"], *(own for own in lines.values() if own[0] != "#"), ""])
    )
    return merged


def score_callers(folder):
    data = DATA / "na12878"
    paths, reference = [data / f"{name}.vcf.gz" for name in CALLERS], folder / "ref.fa"
    shell('gzip -dc "$1" > "$2"', data / "ref.fa.gz", reference)
    queries = dict(zip(CALLERS, paths, strict=True)) | {
        "consensus": varmatch.consensus(paths, reference, folder / "consensus.vcf.gz").vcf,
        "prefer": varmatch.consensus(paths, reference, folder / "p.vcf", prefer=CALLERS[0]).vcf,
        "isec": isec(paths, reference, folder / "raw", False),
        "norm-isec": isec(paths, reference, folder / "norm", True),
    }
    truth, confident = data / "truth.vcf.gz", data / "region.bed"
    for name, result in varmatch.compare(truth, queries, reference, confident=confident).items():
        found, _, false, missed = totals(result, "PASS")
        print(f"{name:<10}{found:5} found{missed:5} missed{false:5} false")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true", help="score na12878's callers")
    parser.add_argument("--tiles", type=int, default=300, help="of 10 Mb each")
    parser.add_argument("--folder", type=Path, default=Path("build/bench"))
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    if args.accuracy:
        with tempfile.TemporaryDirectory() as folder:
            score_callers(Path(folder))
    else:
        time_genomes(args)


if __name__ == "__main__":
    main()
