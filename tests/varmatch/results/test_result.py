"""A finished run, read back as frames."""

import gc
import math

import pandas as pd
import pytest

import varmatch
from tests.support import cases, readings, styles
from tests.support.inputs import compare_records, totals
from tests.support.recount import write_sample
from tests.support.replay import read_verdicts


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"), pieces=25)


@pytest.fixture(scope="module")
def result(sample, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("out") / "run.v1"
    varmatch.compare(*sample.paths, output=prefix, **sample.options)
    return varmatch.load(prefix)


def test_tables_are_the_files(result):
    for frame, suffix in ((result.summary, ".summary.csv"), (result.stratified, ".extended.csv")):
        table = pd.read_csv(result.path(suffix), na_values=".")
        pd.testing.assert_frame_equal(frame[table.columns], table, check_dtype=False)
    assert result.summary["QUERY.TP"].dtype == "int64"
    assert result.modes is None


def test_records_are_the_annotated_vcf(result):
    columns = ["chrom", "side", "pos", "ref", "alt", "gt", "decision", "kind", "group", "strata"]
    expected = [
        [
            own.contig,
            ("truth", "query")[own.side],
            *own.record[:4],
            own.sample["BD"],
            own.sample["BK"],
            int(own.info["BS"]),
            tuple(sorted(own.regions - {"CONF"})),
        ]
        for own in read_verdicts(result.path(".vcf.gz"))
    ]
    assert result.records[columns].to_numpy().tolist() == expected


def test_pass_rows_can_be_recounted_from_the_records(tmp_path):
    made = cases.seeded(styles.untidy, range(100))
    made["filter"] = cases.case_of(readings.REFERENCE, *readings.OUTBID)
    made["score"] = cases.case_of(readings.REFERENCE, *readings.OUTSCORED)
    run = varmatch.compare(*cases.write_cases(tmp_path, made), ci_alpha=0)
    truth, calls = (run.records.query(f"side == '{side}'") for side in ("truth", "query"))
    calls = calls[calls["passes"]]
    found = ((truth["decision"] == "TP") & truth["passes"]) | (truth["outbid"] == "filter")
    right = (calls["decision"] == "TP") | (calls["outbid"] == "filter")
    assert (found.sum(), right.sum(), (~right).sum(), (~found).sum()) == totals(run, "PASS")
    for name in ("filter", "score"):
        assert calls.query(f"chrom == '{name}' and decision == 'FP'")["outbid"].tolist() == [name]


def test_scores_are_read_in_every_form_that_compare_takes(tmp_path):
    forms = {"0x1p3": 8, "1e2": 100, "-0X1p9999": -math.inf, "nan(1)": math.nan, ".": math.nan}
    query = [(pos, "A", "C", "1/1", form) for pos, form in enumerate(forms, 1)]
    scores = compare_records(tmp_path, "A" * 9, [], query, ci_alpha=0).records["score"]
    assert scores.tolist() == pytest.approx(list(forms.values()), nan_ok=True)


def test_query_records_keep_their_scores_and_filters(sample, result):
    calls = result.records.query("side == 'query'").fillna({"score": 99})
    assert sorted(
        calls[["chrom", "pos", "score", "filter", "passes"]].to_numpy().tolist()
    ) == sorted(
        [name, own.pos, 99 if own.qual == "." else own.qual, own.filter, own.filter == "PASS"]
        for name, case in sample.cases.items()
        for own in case.query
    )


@pytest.mark.parametrize("query", [[], ["2 A C 1/1"]])
def test_a_run_with_little_or_nothing_in_it_has_the_same_columns(result, tmp_path, query):
    run = compare_records(tmp_path, "GATTACA", [], query, ci_alpha=0)
    for name in ("summary", "stratified", "curves", "records"):
        assert list(getattr(run, name).columns) == list(getattr(result, name).columns)
    assert len(run.records) == len(query)
    assert any("No truth record" in warning for warning in run.warnings)


@pytest.mark.parametrize("name", ["NA", "007", "a,b;c=d e", "=1+1x", "é"])
def test_a_stratums_name_comes_back_as_text(sample, name):
    run = varmatch.compare(*sample.paths, strata={name: sample.beds["a"]}, ci_alpha=0)
    name = name.removeprefix("=")
    assert set(run.stratified["Subset"]) == {"*", name}
    assert set(run.records["strata"]) == {(), (name,)}


def test_a_temporary_run_lasts_as_long_as_its_result(sample):
    run = varmatch.compare(*sample.paths, ci_alpha=0)
    folder = run.prefix.parent
    gc.collect()
    assert len(run.summary) == 4
    del run
    gc.collect()
    assert not folder.exists()


def test_a_result_does_not_read_the_run_that_replaced_it(sample, tmp_path):
    first = varmatch.compare(*sample.paths, output=tmp_path / "run", mode="all", ci_alpha=0)
    second = varmatch.compare(*sample.paths, output=tmp_path / "run", ci_alpha=0)
    with pytest.raises(varmatch.InputError, match="replaced"):
        _ = first.summary
    assert second.modes is None


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "no finished run"), ("{", "did not write"), ('{"schema_version": [99, 0]}', "Upgrade")],
)
def test_load_refuses_what_is_not_a_run(tmp_path, text, message):
    if text:
        (tmp_path / "run.runinfo.json").write_text(text)
    with pytest.raises(varmatch.InputError, match=message):
        varmatch.load(tmp_path / "run")
