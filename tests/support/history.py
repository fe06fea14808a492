"""Runs to store, empty stores, and `varmatch serve` as a process."""

import atexit
import csv
import functools
import os
import random
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import varmatch
from tests.support.inputs import write_inputs
from tests.support.postgres import new_database

ROOT = Path(__file__).parents[2]
TOKEN = "a-token-for-the-tests"
AUTHORISED = {"Authorization": f"Bearer {TOKEN}"}
ODD_STRATUM = '=odd "<b>x</b>",\\é'
DATABASES = ("sqlite", "postgresql")


def new_store(database, folder):
    return str(folder / "runs.db") if database == "sqlite" else new_database()


@functools.cache
def sample_run(seed=0):
    """One truth, with calls that are missed, false, filtered or of the wrong genotype by chance."""
    fixed, chance = random.Random(0), random.Random(seed)
    bases = "".join(fixed.choices("ACGT", k=20_000))
    truth, query = [], []
    for pos in range(100, 19_900, 50):
        ref, other = bases[pos - 1], "A" if bases[pos - 1] != "A" else "C"
        alleles = fixed.choice([(ref, other), (ref, other), (bases[pos - 1 : pos + 3], ref)])
        outcome = chance.choices(["right", "missed", "false", "genotype"], [16, 2, 2, 1])[0]
        if outcome != "false" or pos % 200:
            truth.append((pos, *alleles, "0/1"))
        if outcome != "missed":
            filters = "LowQual" if chance.random() < 0.1 else "PASS"
            gt = "1/1" if outcome == "genotype" else "0/1"
            query.append((pos, *alleles, gt, chance.randrange(10), filters))
    truth = [record for record in truth if record[0] % 200]
    name = tempfile.mkdtemp()  # A gate of two such runs needs their reference.
    atexit.register(shutil.rmtree, name, ignore_errors=True)
    beds = {"left": (0, 8000), f"={ODD_STRATUM}": (8000, 12_000), "empty": (0, 10)}
    paths = {key: Path(name, f"{number}.bed") for number, key in enumerate([*beds, "sure"])}
    for key, (start, end) in (beds | {"sure": (0, 19_000)}).items():
        paths[key].write_text(f"chr1\t{start}\t{end}\n")
    inputs = write_inputs(Path(name), bases, truth, query)
    return varmatch.compare(*inputs, confident=paths.pop("sure"), strata=paths, threads=1)


def files_of(result):
    """A run's bytes by suffix, without its page."""
    paths = result.prefix.parent.glob(f"{result.prefix.name}.*")
    found = {path.name.removeprefix(result.prefix.name): path.read_bytes() for path in paths}
    return {suffix: data for suffix, data in found.items() if suffix != ".html"}


def write_table(path, rows):
    """An extended.csv from (type, subtype, filter, stratum, TP, FN, FP)."""
    titles = "Type,Subtype,Filter,Subset,TRUTH.TOTAL,TRUTH.TP,TRUTH.FN"
    titles += ",QUERY.TOTAL,QUERY.TP,QUERY.FP,QUERY.UNK"
    with open(path, "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(titles.split(","))
        table.writerows([*key, tp + fn, tp, fn, tp + fp, tp, fp, 0] for *key, tp, fn, fp in rows)
    return path


def environment(**extra):
    inherited = {key: value for key, value in os.environ.items() if "VARMATCH_" not in key}
    return inherited | {"PYTHONPATH": str(ROOT)} | extra


@contextmanager
def serving(*arguments, **variables):
    """An httpx client of a real server on a free loopback port. `client.process` is the server."""
    httpx = pytest.importorskip("httpx")
    command = [sys.executable, "-m", "varmatch", "serve", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=environment(**variables)
    ) as process:
        try:
            greeting = process.stdout.readline()
            assert greeting.startswith("Serving at http://127.0.0.1:")
            url = greeting.split()[-1]
            with httpx.Client(base_url=f"{url}api/v1", timeout=60, trust_env=False) as client:
                client.process, client.front_page = process, url
                yield client
        finally:
            process.kill()


def upload(client, files, **fields):
    """`files` are bytes by name, or by suffix."""
    parts = [("files", ("run" * name.startswith(".") + name, files[name])) for name in files]
    return client.post("/runs", files=parts, data=fields, headers=AUTHORISED)
