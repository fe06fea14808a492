"""The release's runs, rules, batch and history open whole."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

import varmatch
from tests.released.commands import RUNS, again, command, reference_of
from tests.support.history import TOKEN, files_of, serving, upload
from varmatch.history import Store

pytestmark = pytest.mark.usefixtures("files")
each_run = pytest.mark.parametrize("name", RUNS)
COUNTS = ["Type", "Filter", "TRUTH.TP", "TRUTH.FN", "QUERY.TOTAL", "QUERY.FP", "FP.gt", "FP.al"]


def written(name):
    return pd.read_csv(f"runs/{name}.summary.csv")[COUNTS].to_numpy().tolist()


def counts(run):
    return run.summary[COUNTS].to_numpy().tolist()


@each_run
def test_a_run_loads(name):
    run = varmatch.load(f"runs/{name}")
    assert counts(run) == written(name)
    assert len(run.curves) and len(run.stratified) > len(run.summary)
    assert (run.modes is not None) == (run.baselines is not None) == (name == "demo")
    decisions = run.records["decision"].value_counts()
    totals = run.summary.query("Filter == 'ALL'")
    assert decisions["FN"] == totals["TRUTH.FN"].sum()
    assert decisions.get("FP", 0) == totals["QUERY.FP"].sum()


@each_run
def test_a_recount_keeps_the_released_verdicts(name):
    everything = pd.DataFrame({"chrom": ["chr1", "chr2"], "start": 0, "end": 10**6})
    run = varmatch.stratify(f"runs/{name}", strata={"everything": everything})
    assert counts(run) == written(name)
    inside = run.stratified.query("Subset == 'everything' and Subtype == '*'")
    assert inside[COUNTS].to_numpy().tolist() == written(name)


@each_run
def test_a_run_is_reported_alone_and_beside_a_new_one(name):
    run = varmatch.load(f"runs/{name}")
    assert run.runinfo["query"]["path"] in varmatch.report(run)
    assert "released-run" in varmatch.report({"released-run": run, "today": again(name)})


@each_run
def test_every_error_is_explained(name):
    run = varmatch.load(f"runs/{name}")
    errors = run.records.query("decision in ('FN', 'FP')")
    assert len(errors)
    for error in errors.itertuples():
        why = varmatch.explain(run, f"{error.chrom}:{error.pos}", reference_of(name))
        shown = [(each["pos"], each["alt"], each["decision"]) for each in why.records]
        assert (error.pos, error.alt, error.decision) in shown
        assert why.verdict in str(why)


def test_the_rules_and_the_gates_json_keep_their_meaning():
    command("gate", "runs/odd", "--baseline", "runs/odd", "--rules", "rules.toml", "-o", "today")
    old, new = (json.loads(Path(f"{own}.gate.json").read_text()) for own in ("runs/same", "today"))
    assert old.keys() <= new.keys() and old["schema_version"][0] == new["schema_version"][0]
    assert (new["passed"], new["check_count"]) == (True, old["check_count"])
    for before, now in zip(old["strata"], new["strata"], strict=True):
        assert before.items() <= now.items()


def test_a_new_run_passes_the_gate_against_a_released_one():
    run = again("demo")
    assert varmatch.gate(run, "runs/demo", rules="rules.toml")
    assert varmatch.gate(run, {"suite": "demo"}, store="runs.db", rules="rules.toml")


def test_a_batch_resumes_in_a_released_folder():
    command("batch", "sheet.csv", "-o", "batch")
    fresh = varmatch.compare("odd/truth.vcf", "odd/query.vcf", "odd/reference.fa")
    assert pd.read_csv("batch/cohort.csv")[COUNTS].to_numpy().tolist() == counts(fresh)


def test_the_store_reads_and_writes():
    with Store("runs.db", create=False) as store:
        assert sorted(run.name for run in store.runs()) == ["demo", "odd"]
        described = {"name": "odd", "sample": "SAMPLE", "pipeline": "caller", "version": "1"}
        times = {"since": datetime(2000, 1, 1, tzinfo=UTC), "until": datetime.max.replace(9000)}
        (run,) = store.runs(labels={"suite": "odd"}, accepted=True, **described, **times)
        assert files_of(store.export(run.id, "out")) == files_of(varmatch.load("runs/odd"))
        rows = store.metrics(run.id, subtype="*", stratum="*")
        assert sorted([row["type"], row["filter"], row["truth_tp"]] for row in rows) == [
            row[:3] for row in written("odd")
        ]
        same = {"pipeline": "caller", "version": "1", "labels": {"suite": "odd"}}
        assert store.add("runs/odd", **same) == run.id
        assert store.add(again("odd"), **same) == 3
        store.remove(1)
        assert sorted(run.id for run in store.runs()) == [2, 3]


def test_the_service_serves_the_store_and_takes_released_runs():
    with serving("--store", "runs.db", VARMATCH_TOKEN=TOKEN) as client:
        paths = ["", "/metrics", "/curves", "/errors", "/difference?baseline=1", "/report"]
        for path in [*(f"/runs/2{end}" for end in paths), "/prometheus", client.front_page]:
            assert client.get(path).status_code == 200, path
        errors = client.get("/runs/2/errors", params={"filter": "ALL"}).json()["items"]
        expected = varmatch.load("runs/odd").records.query("decision in ('FN', 'FP')")
        assert sorted(each["pos"] for each in errors) == sorted(expected["pos"])
        for name in RUNS:
            reply = upload(client, files_of(varmatch.load(f"runs/{name}")))
            assert reply.status_code == 201, reply.text
