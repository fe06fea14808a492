"""Prints what the report costs: its share of a comparison, and `varmatch report` as a process.

python -m tests.benchmarks.report [FOLDER]

FOLDER is a genome that `make bench` made, such as build/bench/hg002-300; without one the demo is
simulated. The run gets 200 strata of random windows. The exit status is 1 if a limit is passed.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import varmatch
from strata.io.fasta import Reference
from tests.support.browser import chromium
from varmatch import api
from varmatch.reporting.details import Details
from varmatch.simulate import simulate

STRATA, WINDOWS, WIDTH = 200, 300, 5000
MOST_SECONDS, MOST_BYTES = 1, 2_000_000
MOST_SECONDS_TO_OPEN = 2


def inputs(arguments, scratch):
    if arguments:
        names = ("truth.vcf.gz", "query.vcf.gz", "ref.fa", "confident.bed")
        return [Path(arguments[0], name) for name in names]
    example = simulate(scratch / "inputs")
    return [example.truth, example.query, example.reference, example.confident]


def random_strata(reference, scratch):
    rng, strata = np.random.default_rng(1), {}
    with Reference(reference) as fasta:
        for number in range(STRATA):
            contigs = rng.integers(len(fasta.names), size=WINDOWS)
            starts = rng.integers(np.maximum(fasta.lengths[contigs] - WIDTH, 1))
            rows = zip(contigs.tolist(), starts.tolist(), strict=True)
            path = strata[f"random_windows_{number}"] = scratch / f"{number}.bed"
            path.write_text("".join(f"{fasta.names[n]}\t{at}\t{at + WIDTH}\n" for n, at in rows))
    return strata


def clocked(owner, name):
    """A list that gets the CPU time of each later call."""
    function, seconds = getattr(owner, name), []

    def timed(*arguments):
        start = time.thread_time()
        result = function(*arguments)
        seconds.append(time.thread_time() - start)
        return result

    setattr(owner, name, timed)
    return seconds


def seconds_to_open(path):
    """Until the list of errors can be used, at best of three."""
    with chromium() as browser:
        times = []
        for _ in range(3):
            with browser.new_context() as context:
                page = context.new_page()
                page.goto(path.as_uri())
                page.wait_for_selector(".error-list:not([hidden])")
                times.append(page.evaluate("performance.now()") / 1000)
    return min(times)


def main(arguments, scratch):
    *files, confident = inputs(arguments, scratch)
    stages = {
        "gathering, in the batches": clocked(Details, "measure"),
        "loading templates, meanwhile": clocked(api, "load_templates"),
        "writing the details, serial": clocked(Details, "write"),
        "writing the page, serial": clocked(api, "write_run_pages"),
    }
    run = varmatch.compare(*files, confident=confident, strata=random_strata(files[2], scratch))
    for name, seconds in stages.items():
        print(f"{name:<32}{sum(seconds):8.3f} s of CPU")
    page, walls = scratch / "report.html", []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "varmatch", "report", run.prefix, "-o", page], check=True
        )
        walls.append(time.perf_counter() - start)
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) / len(walls)
    print(f"{'varmatch report, best of 3':<32}{min(walls):8.3f} s ({cpu:.3f} s of CPU on average)")
    print(f"{'page':<32}{page.stat().st_size / 1e6:8.3f} MB")
    opening = seconds_to_open(page)
    print(f"{'opening it in Chromium':<32}{opening:8.3f} s")
    is_slow = min(walls) > MOST_SECONDS or opening > MOST_SECONDS_TO_OPEN
    return is_slow or page.stat().st_size > MOST_BYTES


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(sys.argv[1:], Path(folder)))
