"""Times the runs that people make with `varmatch compare`, beside bcftools, rtg and hap.py."""

import argparse
import csv
import json
import os
import random
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.genome_data import as_bcf, many_strata, one_tile, panel, tiled

VARMATCH = [sys.executable, "-m", "varmatch"]
COUNTS = "TRUTH.TP", "QUERY.TP", "QUERY.FP", "TRUTH.FN"
LOCATION = "chr1:4000001-5000000"

ROWS = {
    "genome": "four strata",
    "bcftools": "bcftools view -Ou, both inputs",
    "inflate": "inflating both inputs, one thread",
    "strata": "180 strata",
    "strata-first": "180 strata, first use",
    "tile": "one tile",
    "location": "-l on 1 Mb",
    "location-strata": "-l on 1 Mb, 180 strata",
    "panel": "-T with 1,000 targets",
    "bcf": "BCF inputs",
    "one-thread": "one thread",
    "processes": "one thread, side by side",
    "tenth": "a tenth of the tiles",
    "modes": "one tile, all modes",
    "help": "--help",
    "peers": "rtg and hap.py, once, if on PATH",
}
# A row, the row that it is measured by, and the most that the ratio should be.
RATIOS = [
    ("genome", "bcftools", 0.28),
    ("strata", "genome", 1.5),
    ("strata-first", "genome", 2.65),
    ("location", "tile", 2),
    ("location-strata", "tile", 3),
    ("bcf", "genome", 1.5),
    ("panel", "genome", None),
    ("genome", "tenth", None),
    ("modes", "tile", None),
]
WHOLE_GENOME = "genome", "strata", "strata-first", "bcf", "one-thread"

INFLATE = """
import sys
from strata.io.textfile import TextFile
for path in sys.argv[1:]:
    with TextFile(path) as file:
        sum(file.map_chunks(len))
"""
# A child's peak memory starts from its parent's, so this small process stands in between.
PEAK_MEMORY = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


class Timing(NamedTuple):
    seconds: float
    megabytes: float


def run(*command, env=None):
    words = [sys.executable, "-S", "-I", "-c", PEAK_MEMORY, *map(str, command)]
    start = time.perf_counter()
    output = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    done = subprocess.run(words, text=True, env=env, **output)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return Timing(
        seconds, int(done.stderr.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)
    )


def fill_page_cache(*paths):
    """Some virtual machines drop the pages of a file that has been idle for a minute."""
    room = bytearray(1 << 20)
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            while file.readinto(room):
                pass


def compare(genome, prefix, *flags, env=None):
    fill_page_cache(genome.truth, genome.query, genome.reference)
    regions = "-f", genome.confident, "--stratification", genome.stratification
    inputs = genome.truth, genome.query, "-r", genome.reference
    return run(*VARMATCH, "compare", *inputs, *regions, "-o", prefix, *flags, env=env)


def side_by_side(genome, folder, count):
    """One-thread runs that share nothing but the machine: no threads could scale better."""
    with ThreadPoolExecutor(count) as pool:
        prefixes = [folder / f"beside{number}" for number in range(count)]
        return max(pool.map(lambda prefix: compare(genome, prefix, "--threads", 1), prefixes))


def parse_only(genome):
    fill_page_cache(genome.truth, genome.query)
    both = [run("bcftools", "view", "-Ou", path) for path in (genome.truth, genome.query)]
    return Timing(sum(each.seconds for each in both), max(each.megabytes for each in both))


def runinfo(prefix):
    return json.loads(Path(f"{prefix}.runinfo.json").read_text())


def counts(prefix):
    rows = [row for row in runinfo(prefix)["totals"] if row["Filter"] == "ALL"]
    return [sum(row[name] for row in rows) for name in COUNTS]


def vcfeval(genome, folder):
    sdf, output = genome.reference.with_suffix(".sdf"), folder / "vcfeval"
    if not sdf.exists():
        run("rtg", "format", "-o", sdf, genome.reference)
    shutil.rmtree(output, ignore_errors=True)
    inputs = "-b", genome.truth, "-c", genome.query, "-t", sdf, "-e", genome.confident
    flags = "--ref-overlap", "--all-records", "-f", "QUAL", "-m", "ga4gh"
    timing = run("rtg", "vcfeval", *inputs, *flags, "-o", output)
    import pysam

    found = dict.fromkeys(COUNTS, 0)
    with pysam.VariantFile(str(output / "output.vcf.gz")) as vcf:
        for record in vcf:
            for name, sample in record.samples.items():
                if (key := f"{name}.{sample.get('BD')}") in found:
                    found[key] += 1
    return timing, list(found.values())


def happy(genome, folder):
    as_written = "--no-decompose", "--no-leftshift", "--no-adjust-conf-regions"
    regions = "-f", genome.confident, "--stratification", genome.stratification
    inputs = genome.truth, genome.query, "-r", genome.reference, "--engine", "vcfeval"
    timing = run("hap.py", *inputs, *as_written, *regions, "-o", folder / "happy")
    with open(folder / "happy.extended.csv") as table:
        whole = {"Subtype": "*", "Subset": "*", "Filter": "ALL"}.items()
        rows = [row for row in csv.DictReader(table) if whole <= row.items()]
    return timing, [sum(int(row[name]) for row in rows) for name in COUNTS]


def median_of_rounds(jobs, rounds, warm_up=()):
    """The jobs take turns in a new order each round, to share out the machine's slow minutes."""
    for name in dict.fromkeys([next(iter(jobs)), *warm_up]):
        jobs[name]()  # Fills varmatch's cache.
    timings = {name: [] for name in jobs}
    for number in range(rounds):
        for name in random.Random(number).sample(list(jobs), len(jobs)):
            timings[name].append(jobs[name]())
    return {name: sorted(own)[len(own) // 2] for name, own in timings.items()}


def check_peers(genome, folder, ours, tiles):
    timings = {}
    for program, peer in {"rtg": vcfeval, "hap.py": happy}.items():
        if not shutil.which(program):
            print(f"{program} is not on PATH")
            continue
        timings[program], theirs = peer(genome, folder)
        print(f"{program} counts {theirs}")
        if any(abs(a - b) > 10 * tiles for a, b in zip(ours, theirs, strict=True)):
            sys.exit(f"{program} disagrees by more than 10 records a tile")
    return timings


def print_ratios(timings, threads):
    seconds = {name: timing.seconds for name, timing in timings.items()}
    print(f"\n{'':36}{'seconds':>9}{'peak MB':>9}")
    for name, timing in timings.items():
        print(f"{ROWS.get(name, name):36}{timing.seconds:9.2f}{timing.megabytes:9.0f}")
    print()
    for row, measure, most in RATIOS:
        if {row, measure} <= seconds.keys():
            aim = f" (aim: at most {most})" if most else ""
            print(f"{row} / {measure}: {seconds[row] / seconds[measure]:.2f}{aim}")
    if threads > 1 and {"genome", "one-thread", "processes"} <= seconds.keys():
        speedup = seconds["one-thread"] / seconds["genome"]
        ceiling = threads * seconds["one-thread"] / seconds["processes"]
        print(f"{threads} threads / 1: {speedup:.2f} times as fast; processes reach {ceiling:.2f}")
        print(f"threads / processes: {speedup / ceiling:.2f} (aim: at least 0.92)")
        raw, net = ((most / speedup - 1) / (threads - 1) for most in (threads, ceiling))
        print(
            f"serial fraction: {raw:.2f}, or {net:.2f} net of what processes lose (aim: under 0.1)"
        )


def make_jobs(args, tile, tiled_to, out):
    """Each row's job. The data that only some rows need is made when one of them is chosen."""
    genome, threads = tiled_to(args.tiles), ("--threads", args.threads)

    def ours(name, files, *flags):
        return lambda: compare(files, out / name, *threads, *flags)

    @cache
    def heavy():
        return "--stratification", many_strata(genome, intervals=50_000_000 * args.tiles // 300)

    def first_use(flags):
        shutil.rmtree(empty := out / "empty-cache", ignore_errors=True)
        env = os.environ | {"VARMATCH_CACHE": str(empty)}
        return compare(genome, out / "strata-first", *threads, *flags, env=env)

    makers = {
        "genome": lambda: ours("genome", genome),
        "bcftools": lambda: partial(parse_only, genome),
        "inflate": lambda: partial(run, sys.executable, "-c", INFLATE, genome.truth, genome.query),
        "strata": lambda: ours("strata", genome, *heavy()),
        "strata-first": lambda: partial(first_use, heavy()),
        "tile": lambda: ours("tile", tile),
        "location": lambda: ours("location", genome, "-l", LOCATION),
        "location-strata": lambda: ours("location-strata", genome, "-l", LOCATION, *heavy()),
        "panel": lambda: ours("panel", genome, "-T", panel(genome)),
        "bcf": lambda: ours("bcf", as_bcf(genome)),
        "one-thread": lambda: partial(compare, genome, out / "one-thread", "--threads", 1),
        "processes": lambda: partial(side_by_side, genome, out, args.threads),
        "tenth": lambda: ours("tenth", tiled_to(max(1, args.tiles // 10))),
        "modes": lambda: ours("modes", tile, "--mode", "all"),
        "help": lambda: partial(run, *VARMATCH, "--help"),
    }
    if not shutil.which("bcftools"):
        del makers["bcftools"]
    return {name: make() for name, make in makers.items() if name in args.rows}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiles", type=int, default=300, help="of 10 Mb each")
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="needs 7 GB")
    parser.add_argument("--threads", type=int, default=min(2, os.cpu_count()))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS, help="default: all")
    parser.add_argument("--simulated", action="store_true", help="even if the real data is there")
    return parser.parse_args()


def main():
    args = parse_arguments()
    # As after an installation, the Python is compiled only once.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.setdefault("PYTHONPYCACHEPREFIX", str(args.folder / "bytecode"))
    os.environ["VARMATCH_CACHE"] = str(args.folder / "cache")
    tile, out = one_tile(args.folder, args.simulated), args.folder / "out"
    kind = "simulated" if args.folder in tile.truth.parents else "hg002"

    def tiled_to(count):
        return tiled(tile, args.folder / f"{kind}-{count}", count)

    compare(tile, out / "tile")
    expected = [args.tiles * count for count in counts(out / "tile")]
    jobs = make_jobs(args, tile, tiled_to, out)
    cached = [name for name in jobs if name in ("strata", "location", "location-strata", "bcf")]
    timings = median_of_rounds(jobs, args.rounds, cached) if jobs else {}
    print(f"{args.tiles} {kind} tiles should count {expected} as {', '.join(COUNTS)}")
    if wrong := [name for name in WHOLE_GENOME if name in jobs and counts(out / name) != expected]:
        sys.exit(f"the counts are not those of one tile times the tiles: {', '.join(wrong)}")
    if "peers" in args.rows:
        timings |= check_peers(tiled_to(args.tiles), out, expected, args.tiles)
    print_ratios(timings, args.threads)
    if "one-thread" in jobs:
        print(f"\nseconds by stage on one thread: {runinfo(out / 'one-thread')['seconds']}")


if __name__ == "__main__":
    main()
