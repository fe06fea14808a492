"""All that counts PASS rows agrees with the tables where filtered calls took a match."""

import pandas as pd
import pytest

import varmatch
from tests.support import cases, readings, styles
from tests.support.history import TOKEN, files_of, serving, upload
from tests.support.inputs import compare_records, totals, vcf_text
from varmatch.cli import main
from varmatch.results.details import read_details


@pytest.fixture(scope="module")
def untidy(tmp_path_factory):
    made = cases.seeded(styles.untidy, range(400))
    made["outbid"] = cases.case_of(readings.REFERENCE, *readings.OUTBID)
    files = cases.write_cases(tmp_path_factory.mktemp("untidy"), made)
    return files, varmatch.compare(*files)


def test_the_details_add_up_to_the_pass_rows(untidy):
    run = untidy[1]
    details, rows = (
        read_details(run.prefix),
        run.summary.query("Filter == 'PASS'").set_index("Type"),
    )
    for name, counts in details["truth_errors"].items():
        assert sum(counts.values()) == rows["TRUTH.FN"][name]
    titles = {"truth_tp": "TRUTH.TP", "fn": "TRUTH.FN", "query_tp": "QUERY.TP", "fp": "QUERY.FP"}
    for key, title in titles.items():
        assert sum(details["indel_lengths"][key]) == rows[title]["INDEL"]


def test_the_service_audits_the_run_and_lists_its_errors(untidy, tmp_path):
    with serving("--store", tmp_path / "runs.db", VARMATCH_TOKEN=TOKEN) as client:
        reply = upload(client, files_of(untidy[1]))
        assert reply.status_code == 201, reply.text
        for name, in_case in (("ALL", ["FP"]), ("PASS", [])):
            reply = client.get("/runs/1/errors", params={"filter": name, "limit": 10_000})
            errors = reply.json()["items"]
            assert len(errors) == sum(totals(untidy[1], name)[2:])
            assert [each["decision"] for each in errors if each["chrom"] == "outbid"] == in_case


def test_sel_rows_are_the_pass_rows_without_that_filter(tmp_path):
    truth, (joined, *parts) = readings.OUTBID
    query = [f"{joined} Soft", *parts]
    files = [tmp_path / name for name in ("truth.vcf", "query.vcf", "ref.fa")]
    compare_records(tmp_path, readings.REFERENCE, truth, query)
    flags = "-r", files[2], "-o", tmp_path / "run", "--no-decompose", "--roc-filter", "Soft"
    assert main(list(map(str, ["happy", *files[:2], *flags]))) == 0
    table = pd.read_csv(tmp_path / "run.roc.all.csv.gz", dtype={"QQ": str})
    rows = table.query("Type == 'SNP' and Subtype == '*' and QQ == '*'").set_index("Filter")
    assert rows.loc["SEL", ["TRUTH.TP", "TRUTH.FN", "QUERY.FP"]].tolist() == [2, 0, 0]
    assert rows.loc["PASS", ["TRUTH.TP", "TRUTH.FN"]].tolist() == [0, 2]


def test_the_gate_sees_no_loss_under_pass(tmp_path):
    truth, query = readings.OUTBID
    clean, run = (
        compare_records(tmp_path, readings.REFERENCE, truth, own) for own in (query[:1], query)
    )
    (tmp_path / "wanted.vcf").write_text(vcf_text(truth))
    limits = {"max_lost": 0, "max_new_fp": 0, "must_find": str(tmp_path / "wanted.vcf")}
    assert varmatch.gate(run, clean, rules={"rule": [{"filter": "PASS", **limits}]})


def test_an_example_is_drawn_as_it_was_matched(tmp_path):
    run = compare_records(tmp_path, readings.REFERENCE, *readings.PADDED, output=tmp_path / "run")
    for page in (run.path(".html").read_text(), varmatch.report(varmatch.stratify(run))):
        assert "indel is placed further left" in page and "Both sides spell the same" in page
