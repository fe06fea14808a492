"""Makes the released runs again, with today's build."""

import subprocess
import sys

import varmatch
from tests.support.history import environment

RUNS = {
    "demo": {"stratification": "demo/strata.tsv", "mode": "UGT,EVB", "baselines": True},
    "odd": {"dense": True},
    "odd-alleles": {"mode": "UVT"},
    "odd-passing": {"pass_only": True},
    "odd-happy": None,
}


def reference_of(name):
    return f"{name.partition('-')[0]}/reference.fa"


def command(*words, status=0):
    whole = [sys.executable, "-m", "varmatch", *map(str, words)]
    done = subprocess.run(whole, env=environment(), capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def again(name, output="new"):
    """From the inputs in the working folder, as they are now."""
    folder, reference = name.partition("-")[0], reference_of(name)
    calls, confident = (f"{folder}/truth.vcf", f"{folder}/query.vcf"), f"{folder}/confident.bed"
    if RUNS[name] is None:
        command("happy", *calls, "-r", reference, "-f", confident, "-o", output)
        return varmatch.load(output)
    return varmatch.compare(*calls, reference, confident=confident, output=output, **RUNS[name])
