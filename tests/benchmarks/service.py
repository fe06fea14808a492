"""How fast a real server answers over a store of many runs: every page, and the routes.

    python -m tests.benchmarks.service [--runs 1000] [--strata 180] [--series 40] [--postgres]

Seven simulated nights are compared and stored for real. Each has all 22 rows of type, subtype and
filter in each stratum, and as many errors as a whole genome, of which one in thirty is that night's
own. The other runs are copies of these, made in SQL, in several series and with verdicts. Only the
newest 80 get the lists of errors and the files, which no route over many runs reads, and a request
for one run takes one of those at random. The client times it until the last byte. Exits with 1 if
the 95th percentile of any misses its target.
"""

import argparse
import hashlib
import random
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import sqlalchemy as sa

import varmatch
from tests.support.history import AUTHORISED, TOKEN, new_store, serving
from tests.support.inputs import write_inputs
from varmatch.history import Store, schema

NIGHTS, WHOLE = 7, 80
SPACING = 100
QUICK_MS, TARGET_MS = 50, 500
PAGES = {
    "overview": "/",
    "overview of a stratum": "/?stratum={stratum}",
    "overview of a series": "/?pipeline=caller-{series}&stratum={stratum}",
    "a run": "/runs/{run}",
    "a run's errors in a stratum": "/runs/{run}?stratum={stratum}&page=2",
    "two runs": "/compare?run={run}&baseline={before}",
    "recurring errors": "/errors",
    "flaky variants in a stratum": "/errors?show=flaky&stratum={stratum}",
    "a variant": "/variant?variant=chr1:{pos}",
    "a run's report": "/api/v1/runs/{run}/report",
}
QUICK_ROUTES = [
    "/runs/{run}/metrics",
    "/runs/{run}/metrics?subtype=*",
    "/trend?stratum={stratum}",
    "/trend?label=branch=main&stratum={stratum}",
]
ROUTES = [
    "/trend?stratum={stratum}&stratum=*&type=SNP&type=INDEL",
    *("/strata", "/samples", "/pipelines", "/versions", "/labels", "/access"),
    "/runs/latest?label=branch=main",
    "/runs?format=csv&limit=1000",
    "/runs/{run}/verdict",
    "/runs/{run}/files",
    "/runs/{run}/files/runinfo.json",
    "/runs/{run}/difference?baseline={before}&subtype=*",
    "/runs/{run}/changes?baseline={before}",
    "/variants/recurring",
    "/variants/flaky?stratum={stratum}",
    "/variants/history?variant=chr1:{pos}",
    "/variants/table?run={run}&run={before}",
    "/prometheus?stratum={stratum}&stratum=*",
    *("/runs/{run}/sequence", "/runs/{run}/svs"),
    *("/trend/sequence?stratum={stratum}", "/trend/svs?stratum={stratum}"),
]
WRITES = {"PATCH /runs/{run}": {"labels": {"note": "edited"}}, "PUT /runs/{run}/verdict": None}
"""Each with its body. A run's verdict is put back as it was."""


def nights(folder, strata, errors):
    """Of twice as many truth variants as errors, a quarter are missed. As many calls are false."""
    chance, length = random.Random(0), 2 * errors * SPACING + SPACING
    bases = "".join(chance.choices("ACGT", k=length))

    def variant(pos):
        ref = bases[pos - 1]
        alt = ref + "GT" if pos % 7 == 0 else "A" if ref != "A" else "C"
        return pos, ref, alt, "0/1"

    truth = [variant(pos) for pos in range(SPACING, length, SPACING)]
    false = [variant(pos + SPACING // 2) for pos, *_ in truth]
    beds = {}
    for name in strata:  # From a thousandth of the genome to a third; a variant is in about ten.
        share, beds[name] = 10 ** chance.uniform(-3, -0.5), folder / f"{name}.bed"
        starts = (start for start in range(0, length, 2000) if chance.random() < share)
        beds[name].write_text("".join(f"chr1\t{start}\t{start + 2000}\n" for start in (0, *starts)))
    for number in range(NIGHTS):
        calls = [own for at, own in enumerate(truth) if at % 4 and chance.random() > 1 / 90]
        calls += [own for at, own in enumerate(false) if not at % 4 or chance.random() < 1 / 90]
        inputs = write_inputs(folder, bases, truth, sorted(calls))
        output = folder / f"night-{number}"
        yield varmatch.compare(*inputs, strata=beds, sequence=True, output=output, threads=1)


def described(number):
    return {
        "sample": "HG002",
        "version": hashlib.sha1(str(number).encode()).hexdigest(),
        "time": datetime(2023, 1, 1, tzinfo=UTC) + timedelta(hours=number),
    }


def copy_run(connection, original, number, is_whole):
    row = connection.execute(schema.runs.select().filter_by(id=original)).mappings().one()
    row = {**row, **described(number), "fingerprint": str(number)}
    del row["id"]
    run_id = connection.scalar(schema.runs.insert().values(row).returning(schema.runs.c.id))
    for table in schema.metadata.sorted_tables:
        if "run_id" in table.c and (is_whole or table not in (schema.errors, schema.curves)):
            others = [column for column in table.c if column.name != "run_id"]
            rows = sa.select(sa.literal(run_id), *others).where(table.c.run_id == original)
            if "suffix" in table.c and not is_whole:
                rows = rows.where(table.c.suffix == ".runinfo.json")
            connection.execute(table.insert().from_select([table.c.run_id, *others], rows))


def verdict(number, strata):
    place = {"rule": "rule 1", "measure": "min_recall", "type": "SNP", "filter": "PASS"}
    lost = {"change": "lost", "chrom": "chr1", "pos": 100, "ref": "A", "alt": "C", "gt": "0/1"}
    finding = place | {"message": "recall fell", "variants": [lost] * 100, "variant_count": 500}
    fails = number % 9 == 0
    return {
        "verdict": "failed" if fails else "passed",
        "baseline": {"id": number - 1} if number > 1 else None,
        "failures": [finding | {"stratum": name} for name in strata[:50] if fails],
        "limits": [place | {"stratum": name, "limit": 0.73} for name in ("*", *strata)],
    }


def fill(url, folder, runs, strata, errors):
    with Store(url) as store:
        for number, night in enumerate(nights(folder, strata, errors), 1):
            store.add(night, labels={"branch": "main"}, **described(number))
        with store.database.writing() as connection:
            for number in range(NIGHTS + 1, runs + 1):
                copy_run(connection, number % NIGHTS + 1, number, number > runs - WHOLE)
        for number in range(1, runs + 1):
            store.set_verdict(number, verdict(number, strata), number % 9 > 0)


def share_out(url, series):
    """A store that was kept can so be measured with any number of series."""
    name = "caller-" + sa.cast(schema.runs.c.id % series, sa.Text)
    with Store(url) as store, store.database.writing() as connection:
        connection.execute(schema.runs.update().values(pipeline=name))


def milliseconds(client, address, flags, strata):
    pick = random.Random(0)
    for _ in range(flags.requests + 1):
        run = pick.randint(max(flags.runs - WHOLE + 2, 2), flags.runs)
        own = {"run": run, "before": run - 1, "series": run % flags.series}
        own |= {"stratum": pick.choice(strata), "pos": SPACING * pick.randint(1, flags.errors)}
        method, _, path = address.format(**own).rpartition(" ")
        body = method and (WRITES[address] or verdict(run, strata))
        start = time.perf_counter()
        reply = client.request(method or "GET", path, json=body or None, headers=AUTHORISED)
        yield 1000 * (time.perf_counter() - start)
        assert reply.status_code == 200, reply.text


def measure(url, flags, strata):
    """Whether each meets its target."""
    with serving("--store", url, VARMATCH_TOKEN=TOKEN) as client:
        front = client.front_page.rstrip("/")
        cases = [(f"page: {name}", front + path, TARGET_MS) for name, path in PAGES.items()]
        cases += [(path, path, QUICK_MS) for path in QUICK_ROUTES]
        cases += [(path, path, TARGET_MS) for path in (*ROUTES, *WRITES)]
        for name, address, target in cases:
            first, *times = milliseconds(client, address, flags, strata)
            median, p95 = np.percentile(times, [50, 95])
            figures = f"first {first:5.0f}  median {median:5.0f}  p95 {p95:5.0f} ms"
            print(f"{name:<56}{figures}{f'  over {target}' * int(p95 > target)}", flush=True)
            yield p95 <= target


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--strata", type=int, default=180)
    parser.add_argument("--series", type=int, default=40, help="1000 is a cohort.")
    parser.add_argument("--errors", type=int, default=30_000, help="In each run.")
    parser.add_argument(
        "--requests", type=int, default=20, help="For each; 0 only fills the store."
    )
    parser.add_argument("--postgres", action="store_true", help="Use a throw-away PostgreSQL.")
    parser.add_argument("--keep", type=Path, help="A folder to keep the SQLite store in for reuse.")
    flags = parser.parse_args()
    strata = [f"stratum_{number}" for number in range(flags.strata)]
    with tempfile.TemporaryDirectory() as scratch:
        url = new_store("postgresql" if flags.postgres else "sqlite", flags.keep or Path(scratch))
        if not Path(url).exists():
            fill(url, Path(scratch), flags.runs, strata, flags.errors)
        share_out(url, flags.series)
        if not flags.postgres:
            print(f"The store has {Path(url).stat().st_size / 1e6:,.0f} MB.")
        return int(flags.requests and not all(list(measure(url, flags, strata))))


if __name__ == "__main__":
    sys.exit(main())
