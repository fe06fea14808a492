"""Replies are checked against the run's own files, as pandas reads them."""

import csv
import io
import re
from random import Random

import pytest

from tests.support.history import AUTHORISED, ODD_STRATUM, files_of, sample_run, upload
from tests.support.inputs import compare_records
from varmatch.results.text import from_cell

KEYS = ["Type", "Subtype", "Filter", "Subset"]


def items(client, path, **params):
    reply = client.get(path, params=params)
    assert reply.status_code == 200, reply.text
    return reply.json()["items"]


def key_of(row):
    return row["type"], row["subtype"], row["filter"], row["stratum"]


def table_row(seed, *key):
    return sample_run(seed).stratified.set_index(KEYS).loc[key]


def test_runs_are_filtered_and_paged(client):
    def ids(**params):
        return [run["id"] for run in items(client, "/runs", **params)]

    assert ids() == [3, 2, 1]
    assert ids(pipeline="caller", offset=1) == ids(label=["branch=main", "k=v"]) == [1]
    assert ids(since="2026-03-02", until="2026-03-03") == ids(name=client.odd_text) == [2]
    assert ids(label=["branch=main", "k=other"]) == ids(name="' OR 1=1 --") == []
    page = client.get("/runs", params={"limit": 1}).json()
    assert (page["total"], page["items"]) == (3, [client.get("/runs/3").json()])


def test_metrics_are_those_of_the_extended_table(client):
    table = sample_run(0).stratified.set_index(KEYS)
    rows = items(client, "/runs/1/metrics")
    assert list(map(key_of, rows)) == sorted(table.index)
    for choice in ({"stratum": "left"}, {"type": "SNP"}, {"subtype": "D1_5"}, {"filter": "PASS"}):
        chosen = [row for row in rows if choice.items() <= row.items()]
        assert items(client, "/runs/1/metrics", **choice) == chosen
    for row in rows:
        own = table.loc[key_of(row)]
        assert (row["truth_fn"], row["query_unk"]) == (own["TRUTH.FN"], own["QUERY.UNK"])
        assert (row["recall"] is None) == (own["TRUTH.TOTAL"] == 0)
        for name in ("recall", "recall_lower", "precision", "precision_upper", "f1"):
            title = "F1_Score" if name == "f1" else name.title().replace("_", ".")
            if row[name] is not None:
                assert row[name] == pytest.approx(own[f"METRIC.{title}"], abs=1e-6)


def test_csv_holds_the_same_numbers_and_no_formula(client):
    choice = {"type": "SNP", "filter": "ALL", "stratum": ODD_STRATUM}
    (row,) = items(client, "/runs/1/metrics", **choice)
    reply = client.get("/runs/1/metrics", params=choice | {"format": "csv"})
    (cells,) = csv.DictReader(io.StringIO(reply.text))
    assert cells == {name: str(row[name]) for name in row} | {"stratum": f"'{ODD_STRATUM}"}
    trend = list(csv.DictReader(io.StringIO(client.get("/trend?format=csv").text)))
    assert (trend[1]["name"], trend[1]["time"]) == (f"'{client.odd_text}", "2026-03-02T00:00:00Z")


def test_curves_are_those_of_the_roc_table(client):
    own = sample_run(0).curves.query("Type == 'SNP' and Filter == 'PASS'")
    points = items(client, "/runs/1/curves", type="SNP", filter="PASS")
    assert [point["threshold"] for point in points] == list(own["QQ"]) == list(range(10))
    assert [point["query_fp"] for point in points] == list(own["QUERY.FP"])
    assert [point["recall"] for point in points] == pytest.approx(own["METRIC.Recall"], abs=1e-6)


def test_a_trend_runs_from_old_to_new(client):
    points = items(client, "/trend", metric="precision", type="INDEL", stratum="left")
    for seed, point in zip((0, 1), points, strict=True):
        own = table_row(seed, "INDEL", "*", "PASS", "left")
        expected = [own[f"METRIC.Precision{end}"] for end in (".Lower", "", ".Upper")]
        assert [point["lower"], point["value"], point["upper"]] == pytest.approx(expected, abs=1e-6)
    newest = items(client, "/trend", metric="truth_fn", limit=2)
    assert [point["run"] for point in newest] == [2, 3]
    assert (newest[1]["value"], newest[1]["lower"]) == (10, None)


def test_a_difference_is_the_run_less_the_baseline(client):
    reply = client.get("/runs/2/difference?baseline=1&type=SNP&filter=ALL&stratum=left").json()
    old, new = (table_row(seed, "SNP", "*", "ALL", "left")["TRUTH.FN"] for seed in (0, 1))
    assert (reply["comparable"], reply["reason"]) == (True, None)
    assert reply["items"][0]["truth_fn_change"] == new - old != 0
    imported = client.get("/runs/3/difference?baseline=1").json()
    assert imported["comparable"] is None
    assert sum(row["recall_change"] is not None for row in imported["items"]) == 2


def test_a_difference_says_when_the_runs_were_measured_otherwise(sqlite_client, tmp_path):
    other = compare_records(tmp_path, "ACGTACGT", ["2 C T 0/1"], ["2 C T 0/1"], mode="UVT")
    run_id = upload(sqlite_client, files_of(other)).json()["id"]
    reply = sqlite_client.get(f"/runs/{run_id}/difference?baseline=1").json()
    assert reply["comparable"] is False
    assert all(word in reply["reason"] for word in ("truth", "mode", "confident", "reference"))


def test_errors_are_the_records_in_the_region(client):
    records = sample_run(0).records.query("decision in ('FN', 'FP')")
    first = records[records["ref"].str.len() == 4].iloc[0]["pos"]
    for start, end in [(1, 20_000), (first + 3, first + 3), (first + 4, 9000), (1, first)]:
        own = records[(records["pos"] <= end) & (records["pos"] + records["ref"].str.len() > start)]
        found = items(client, "/runs/1/errors", region=f"1:{start}-{end}", limit=1000)
        expected = list(zip(own["pos"], own["decision"], own["gt"], strict=True))
        assert [(each["pos"], each["decision"], each["gt"]) for each in found] == expected != []


@pytest.mark.parametrize("name", ["ALL", "PASS"])
def test_errors_add_up_to_the_counts(sqlite_client, name):
    own = table_row(0, "SNP", "*", name, ODD_STRATUM)
    for decision, title in (("FN", "TRUTH.FN"), ("FP", "QUERY.FP")):
        choice = {"type": "SNP", "filter": name, "stratum": ODD_STRATUM, "decision": decision}
        assert len(items(sqlite_client, "/runs/1/errors", **choice)) == own[title] > 0


def test_errors_are_paged(sqlite_client):
    every = items(sqlite_client, "/runs/1/errors", limit=1000)
    assert sqlite_client.get("/runs/1/errors?limit=3&offset=2").json() == {
        "items": every[2:5],
        "more": True,
    }
    last = sqlite_client.get(f"/runs/1/errors?limit=3&offset={len(every) - 3}&format=csv")
    assert (len(last.text.splitlines()), last.headers["Varmatch-More"]) == (4, "false")


def test_prometheus_has_the_latest_run_of_each_series(client):
    label = r'(\w+)="((?:[^"\\\n]|\\["\\n])*)"'
    samples = {}
    for line in client.get("/prometheus").text.splitlines():
        if not line.startswith("#"):
            found = re.fullmatch(rf"(\w+)(\{{(?:{label},?)+\}})? (?P<value>[\d.e+-]+)", line)
            texts = [re.sub(r"\\(.)", r"\1", text) for _, text in re.findall(label, found[2] or "")]
            assert (found[1], *texts) not in samples
            samples[found[1], *texts] = float(found["value"])
    own = table_row(1, "SNP", "*", "PASS", ODD_STRATUM)
    series = "SAMPLE", "caller", "SNP", "PASS"
    assert samples["varmatch_truth_fn", *series, ODD_STRATUM] == own["TRUTH.FN"]
    assert ("varmatch_recall", *series, "empty") not in samples
    assert samples["varmatch_recall", client.odd_text, "", "SNP", "PASS", "*"] == 0.9
    assert samples["varmatch_runs",] == 3
    assert 'id="1"' in client.get("/prometheus?label=branch=main").text


def test_the_mark_is_cleared_and_set(client):
    for accepted in (False, True):
        reply = client.patch("/runs/2", json={"accepted": accepted}, headers=AUTHORISED)
        assert reply.json()["accepted"] is accepted
        assert len(items(client, "/runs", accepted=True)) == 2 + accepted


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/health", 200),
        ("/runs/99/metrics", 404),
        ("/runs/1/difference?baseline=99", 404),
        ("/runs/3/curves", 404),
        ("/runs/3/errors", 404),
        ("/runs/3/report", 200),
        ("/runs/1/errors?region=chr9", 404),
        ("/runs/1/errors?stratum=typo", 404),
        ("/runs/1/errors?region=chr1:9-1", 422),
        ("/runs/1/metrics?stratun=left", 422),
        ("/runs/1/metrics?stratum=%00", 422),
        ("/runs/99999999999999999999", 422),
        ("/runs?since=0001-01-01T00:00:00%2B10:00", 422),
    ],
)
def test_statuses(client, path, status):
    assert client.get(path).status_code == status


@pytest.mark.parametrize(
    "path",
    [
        "/trend?stratum=left&stratum=lefft",
        "/trend?stratum=lefft&since=2030-01-01",
        "/trend/svs?stratum=lefft",
        "/prometheus?stratum=lefft",
        "/runs/1/metrics?stratum=lefft&format=csv",
        "/runs/1/curves?stratum=lefft",
        "/runs/2/difference?baseline=1&stratum=lefft",
        "/variants/flaky?stratum=lefft",
    ],
)
def test_a_misspelt_stratum_is_named(client, path):
    reply = client.get(path)
    assert reply.status_code == 404
    assert "'lefft'. Perhaps it is 'left'" in reply.json()["detail"]


def test_an_alert_can_see_a_missing_stratum_beside_the_others(client):
    lines = client.get("/prometheus?pipeline=caller&stratum=left&stratum=typo").text.splitlines()
    gauge = 'varmatch_stratum_missing{sample="SAMPLE",pipeline="caller",stratum='
    assert {f'{gauge}"left"}} 0', f'{gauge}"typo"}} 1'} <= set(lines)
    assert any(line.startswith("varmatch_recall{") for line in lines)
    assert items(client, "/trend", stratum="left", since="2030-01-01") == []


def test_a_repeat_means_any_of_its_values(client):
    def ids(**params):
        return [run["id"] for run in items(client, "/runs", **params)]

    assert ids(sample=["SAMPLE", client.odd_text]) == ids(accepted=[True, False]) == [3, 2, 1]
    assert ids(label=["branch=main", "branch=dev"]) == [1]
    asked = {"stratum": ["left", "*"], "type": ["SNP", "INDEL"], "metric": ["recall", "query_fp"]}
    points = items(client, "/trend", **asked, pipeline="caller")
    assert (len(points), len({point["series"] for point in points})) == (16, 8)
    (point,) = (
        own for own in points[:8] if own["series"] == "SAMPLE · caller · INDEL · left · query_fp"
    )
    assert point["value"] == table_row(0, "INDEL", "*", "PASS", "left")["QUERY.FP"]
    (point,) = items(client, "/trend", label=["branch=main", "branch=dev"])
    assert point["series"] == "SAMPLE · caller · branch=main"
    assert len(items(client, "/runs/1/metrics", stratum=["left", "*"], subtype=["*", "I1_5"])) == 12
    regions = ["chr1:1-3000", "chr1:9000-9999"]
    apart = [own for region in regions for own in items(client, "/runs/1/errors", region=region)]
    assert items(client, "/runs/1/errors", region=regions) == apart
    for path in ("/runs?limit=1&limit=2", "/variants/flaky?filter=ALL&filter=PASS"):
        assert client.get(path).status_code == 422
    assert upload(client, files_of(sample_run(0)), version=["1", "2"]).status_code == 422


def test_lists_and_the_latest_run(client):
    def names(path, **params):
        return {item["name"]: item["runs"] for item in items(client, path, **params)}

    assert names("/strata") == {"*": 3, "left": 2, "empty": 2, ODD_STRATUM: 2}
    assert names("/strata", source="hap.py") == {"*": 1}
    assert names("/samples") == {"SAMPLE": 2, client.odd_text: 1}
    assert names("/pipelines", label="k=v") == {"caller": 1}
    assert items(client, "/labels")[0] == {"key": "branch", "value": "main", "runs": 1}
    assert client.get("/runs/latest?pipeline=caller").json() == client.get("/runs/2").json()
    assert client.get("/runs/latest?pipeline=other").status_code == 404
    rows = list(csv.DictReader(io.StringIO(client.get("/runs?format=csv&escape=false").text)))
    assert [(row["id"], row["labels"]) for row in rows] == [
        ("3", ""),
        ("2", ""),
        ("1", "branch=main,k=v"),
    ]
    assert rows[1]["name"] == client.odd_text


def test_a_strata_cell_can_be_taken_apart(sqlite_client):
    text = sqlite_client.get("/runs/1/errors?format=csv&limit=1000").text
    cells = (from_cell(row["strata"]) for row in csv.DictReader(io.StringIO(text)))
    expected = [own["strata"] for own in items(sqlite_client, "/runs/1/errors", limit=1000)]
    assert [next(csv.reader([cell])) for cell in cells] == expected
    assert [ODD_STRATUM] in expected


def test_mistakes_get_words(sqlite_client):
    for path in ("/runs?label=main", "/runs?label==main", "/runs?name=%01"):
        detail = sqlite_client.get(path).json()["detail"]
        assert "KEY=VALUE" in detail or "not printable" in detail
        assert "^" not in detail
    reply = upload(sqlite_client, files_of(sample_run(0)), time="2999-01-01T00:00:00Z")
    assert "in the future" in reply.json()["warnings"][0]
    assert "in the future" in sqlite_client.get(sqlite_client.front_page).text


def test_sequence_and_sv_metrics_are_those_of_the_files(client, tmp_path):
    bases = "".join(Random(1).choices("ACGT", k=900))
    truth = [
        (100, bases[99:170], bases[99], "0/1"),
        (500, bases[499], bases[499] + bases[:80], "1/1"),
    ]
    run = compare_records(tmp_path, bases, truth, truth[:1], sequence=True)
    run_id = upload(client, files_of(run), pipeline="svs").json()["id"]
    rows = items(client, f"/runs/{run_id}/svs")
    assert [[row["type"], row["size"], row["truth_fn"]] for row in rows] == run.svs[
        ["Type", "Size", "TRUTH.FN"]
    ].values.tolist()
    (row,) = items(client, f"/runs/{run_id}/sequence", filter="PASS")
    assert (row["error_edits"], row["qv"]) == (160, run.sequence["METRIC.QV"][1])
    points = items(client, "/trend/svs", type=["DEL", "INS", "INV"])
    assert [(own["series"][-3:], own["value"]) for own in points] == [
        ("DEL", 1),
        ("INS", 0),
        ("INV", None),
    ]
    assert [own["value"] for own in items(client, "/trend/sequence", metric="error_edits")] == [160]
    gauge = (
        'varmatch_svs_recall{sample="SAMPLE",pipeline="svs",type="*",filter="PASS",stratum="*"} 0.5'
    )
    assert gauge in client.get("/prometheus").text
    assert "160 error edits" in client.get(f"{client.front_page}runs/{run_id}").text
    assert client.get("/runs/1/svs").status_code == 404
    assert client.get("/trend/svs?size=huge").status_code == 404
