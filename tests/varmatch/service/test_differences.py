"""The service pairs two runs without the reference, and must agree with the gate, which has it."""

import csv
import io

import pytest

import varmatch
from tests.support.history import ODD_STRATUM, TOKEN, sample_run
from tests.support.inputs import write_inputs
from varmatch.history import Store, open_store
from varmatch.service.differences import difference


def assert_as_the_gate(run, baseline, folder):
    with Store(folder / "runs.db") as store:
        ids = store.add(run), store.add(baseline)
        with store.database.reading() as connection:
            found = difference(connection, *ids)
    gate = varmatch.gate(run, baseline)
    assert sorted(found.variants) == sorted(gate.changes.itertuples(index=False, name=None))
    assert found.passed == gate.passed
    marked = gate.failures + gate.too_few + gate.improvements
    own = (check for check in found.checks.values() if check.status != "passed")
    assert {check.message for check in own} == {check.message for check in marked}
    return found


def test_the_routes_list_the_gates_changes(client):
    gate = varmatch.gate(sample_run(1), sample_run(0))
    expected = gate.as_json()
    reply = client.get("/runs/2/difference?baseline=1&subtype=*").json()
    assert (reply["passed"], reply["variant_count"]) == (gate.passed, len(gate.changes))
    assert (reply["run"]["id"], reply["baseline"]["labels"]["branch"]) == (2, "main")
    counts = "stratum", "type", "filter", "lost", "gained", "new_fp", "gone_fp"
    ours, theirs = (
        sorted([row[name] for name in counts] for row in rows)
        for rows in (reply["items"], expected["strata"])
    )
    assert ours == theirs
    choice = {
        "baseline": 1,
        "stratum": ODD_STRATUM,
        "type": "SNP",
        "format": "csv",
        "escape": False,
    }
    rows = list(csv.DictReader(io.StringIO(client.get("/runs/2/changes", params=choice).text)))
    wanted = [
        own for own in expected["changes"] if ODD_STRATUM in own["strata"] and own["type"] == "SNP"
    ]
    assert sorted((int(row["pos"]), row["change"]) for row in rows) == sorted(
        (own["pos"], own["change"]) for own in wanted
    )
    assert next(csv.reader([rows[0]["strata"]])) == [ODD_STRATUM]
    assert client.get("/runs/3/changes?baseline=1").json()["code"] == "not_comparable"
    assert client.get("/runs/3/difference?baseline=1").json()["passed"] is None


def test_calls_that_are_only_written_differently_are_no_change(sqlite_client, tmp_path):
    bases, truth = "GTCAGCTAGCAAAAAAGTCGATCGGATCCTAGCATGCAT", ["22 T G 0/1", "32 G C 1/1"]
    nights = [
        [*truth, "10 CA C 0/1", "23 C A 0/1", "4 AG CT 1/1"],
        ["22 TC GA 0/1", "14 AA A 0|1", "4 A C 1/1", "5 G T 1/1", "37 C G 0/1"],
    ]
    runs = []
    for number, calls in enumerate(nights):
        (folder := tmp_path / str(number)).mkdir()
        runs.append(
            varmatch.compare(*write_inputs(folder, bases, truth, calls), output=folder / "run")
        )
    found = assert_as_the_gate(*runs[::-1], tmp_path)
    assert [own[:3] for own in found.variants] == [("lost", "chr1", 32), ("new_fp", "chr1", 37)]
    old, new = map(open_store(sqlite_client.front_page, token=TOKEN).add, runs)
    changes = sqlite_client.get(f"/runs/{old}/changes?baseline={new}").json()["items"]
    assert [(own["change"], own["pos"]) for own in changes] == [("gained", 32), ("gone_fp", 37)]


@pytest.mark.parametrize("caller", ["freebayes", "bcftools", "deepvariant"])
def test_real_callers_differ_as_the_gate_says(data, tmp_path, caller):
    folder = data / "na12878"
    run, baseline = (
        varmatch.compare(
            folder / "truth.vcf.gz",
            folder / f"{name}.vcf.gz",
            folder / "ref.fa.gz",
            confident=folder / "region.bed",
        )
        for name in (caller, "gatk4")
    )
    assert assert_as_the_gate(run, baseline, tmp_path).variants
