"""The files of a run: that they agree with each other, and what runinfo records."""

import gzip
import hashlib
import json

import pandas as pd
import pytest

import varmatch
from tests.support.recount import write_sample

SECRET = "not-for-the-record"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"), pieces=25)


@pytest.fixture(scope="module")
def result(sample):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOME_TOKEN", SECRET)
        return varmatch.compare(*sample.paths, budget=12_345, **sample.options)


def table(result, suffix):
    return pd.read_csv(result.path(suffix), dtype=str, keep_default_na=False)


@pytest.mark.parametrize("variant_type", ["SNP", "INDEL"])
@pytest.mark.parametrize(("filter_name", "end"), [("ALL", ""), ("PASS", ".PASS")])
def test_each_locations_file_is_one_curve_of_roc_all(result, variant_type, filter_name, end):
    whole = table(result, ".roc.all.csv.gz").query("Subtype == '*' and Subset == '*' and QQ != '*'")
    chosen = whole[(whole["Type"] == variant_type) & (whole["Filter"] == filter_name)]
    own = table(result, f".roc.Locations.{variant_type}{end}.csv.gz")
    assert len(own) > 5
    pd.testing.assert_frame_equal(own, chosen.reset_index(drop=True))


def test_roc_all_holds_the_extended_table(result):
    totals = table(result, ".roc.all.csv.gz").query("QQ == '*'").reset_index(drop=True)
    pd.testing.assert_frame_equal(totals, table(result, ".extended.csv"))


def test_metrics_json_holds_the_summary(result):
    metrics = json.loads(gzip.decompress(result.path(".metrics.json.gz").read_bytes()))["metrics"]
    summary = next(own for own in metrics if own["id"] == "summary.metrics")
    frame = pd.DataFrame({column["id"]: column["values"] for column in summary["data"]})
    expected = pd.read_csv(result.path(".summary.csv"))
    pd.testing.assert_frame_equal(frame.drop(columns="types"), expected, check_dtype=False)


def test_runinfo_identifies_the_inputs_and_options(sample, result):
    facts = json.loads(result.path(".runinfo.json").read_text())
    regions = [facts["regions"]["confident"], *facts["regions"]["strata"]]
    paths = [*sample.paths[:2], *sample.beds.values()]
    for recorded, path in zip([facts["truth"], facts["query"], *regions], paths, strict=True):
        assert recorded["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert [(own["name"], own["length"]) for own in facts["reference"]["contigs"]] == [
        (name, len(case.reference)) for name, case in sample.cases.items()
    ]
    assert facts["schema_version"][0] == 1
    assert facts["versions"]["varmatch"] == varmatch.__version__
    assert (facts["options"]["budget"], facts["options"]["modes"]) == (12_345, ["UGT"])


def test_no_file_records_the_environment(result):
    for path in result.prefix.parent.iterdir():
        content = path.read_bytes()
        assert SECRET.encode() not in (
            gzip.decompress(content) if path.suffix == ".gz" else content
        )
