"""`varmatch.compare` and `varmatch.stratify`, as a Python program calls them."""

import pandas as pd
import pytest

import varmatch
from tests.support.inputs import compare_records, totals
from tests.support.recount import write_bed, write_sample
from tests.support.replay import read_verdicts


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"), pieces=25)


@pytest.fixture(scope="module")
def result(sample):
    return varmatch.compare(*sample.paths, **sample.options)


def assert_same_tables(one, other):
    for name in ("stratified", "curves", "records"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name))


def as_frame(intervals):
    return pd.DataFrame(intervals, columns=["chrom", "start", "end"])


def as_bed_tool(intervals):
    return pytest.importorskip("pybedtools").BedTool(intervals)


@pytest.mark.parametrize("convert", [as_frame, as_bed_tool])
def test_regions_may_be_objects(sample, result, convert):
    regions = {name: convert(intervals) for name, intervals in sample.regions.items()}
    confident = regions.pop("confident")
    run = varmatch.compare(*sample.paths, confident=confident, strata=regions, ci_alpha=0)
    assert_same_tables(run, result)


def test_a_manifest_names_strata_beside_it(sample, result):
    manifest = sample.beds["a"].with_name("strata.tsv")
    manifest.write_text("a\ta.bed\nb\tb.bed\n")
    options = sample.options | {"strata": {}, "stratification": manifest}
    assert_same_tables(varmatch.compare(*sample.paths, **options), result)


def test_locations_are_targets_counted_from_one(sample, tmp_path):
    whole = len(sample.cases["chrX"].reference)
    bed = write_bed(tmp_path / "targets.bed", [("chr1", 200, 900), ("chrX", 0, whole)])
    located = varmatch.compare(*sample.paths, locations="chr1:201-900,chrX", ci_alpha=0)
    assert_same_tables(located, varmatch.compare(*sample.paths, targets=bed, ci_alpha=0))
    assert set(located.records["chrom"]) == {"chr1", "chrX"}


def test_several_queries_give_what_each_gives_alone(sample, result, tmp_path):
    truth, query, reference = sample.paths
    runs = varmatch.compare(
        truth, [query, truth], reference, output=tmp_path / "out", **sample.options
    )
    assert list(runs) == ["query", "truth"]
    assert_same_tables(runs["query"], result)
    assert totals(runs["truth"])[2:] == (0, 0)
    assert_same_tables(varmatch.load(tmp_path / "out.query"), result)


def test_queries_of_one_name_are_numbered_and_bad_labels_refused(sample):
    truth, query, reference = sample.paths
    runs = varmatch.compare(truth, [query, query], reference, ci_alpha=0)
    assert list(runs) == ["query-1", "query-2"]
    for queries in ([], {"../up": query}):
        with pytest.raises(varmatch.InputError):
            varmatch.compare(truth, queries, reference)


@pytest.mark.parametrize(
    "options",
    [{"mode": "XYZ"}, {"budget": -1}, {"threads": 0}, {"ci_alpha": 1}, {"roc_regions": ["none"]}],
    ids=str,
)
def test_a_bad_option_leaves_no_files(sample, tmp_path, options):
    with pytest.raises(varmatch.InputError):
        varmatch.compare(*sample.paths, output=tmp_path / "out", **options)
    assert list(tmp_path.iterdir()) == []


def test_a_misspelt_option_is_a_type_error(sample):
    with pytest.raises(TypeError, match="confidant"):
        varmatch.compare(*sample.paths, confidant="x.bed")


def test_pass_only_leaves_filtered_calls_out_of_the_matching(tmp_path):
    """The filtered calls score more, so they win the matching of all calls."""
    case = "GATTACA", ["5 AC GT 1/1"], ["5 A G 1/1 9 low", "5 AC GT 1/1", "6 C T 1/1 9 low"]
    both = compare_records(tmp_path, *case, ci_alpha=0)
    assert (totals(both), totals(both, "PASS")) == ((1, 2, 1, 0), (1, 1, 0, 0))
    assert totals(compare_records(tmp_path, *case, pass_only=True, ci_alpha=0)) == (1, 1, 0, 0)


@pytest.mark.parametrize("mode", ["UGT", "EVB"])
def test_stratify_gives_what_compare_would_have(sample, mode):
    bare = varmatch.compare(*sample.paths, mode=mode, ci_alpha=0)
    options = sample.options | {"roc_regions": ["a"], "dense": True, "locations": "chr1,chrX"}
    again = varmatch.stratify(bare, **options)
    direct = varmatch.compare(*sample.paths, mode=mode, **options)
    assert_same_tables(again, direct)
    assert again.path(".vcf.gz").read_bytes() == direct.path(".vcf.gz").read_bytes()
    for key in ("totals", "curves", "phasing", "truth", "query"):
        assert again.runinfo[key] == direct.runinfo[key], key


def test_stratify_keeps_the_confident_regions_and_replaces_the_strata(sample, result):
    again = varmatch.stratify(result.prefix, strata={"c": sample.beds["b"]}, ci_alpha=0)
    table = result.stratified
    renamed = table[table["Subset"] != "a"].replace({"Subset": {"b": "c"}})
    pd.testing.assert_frame_equal(again.stratified, renamed.reset_index(drop=True))


def test_dense_strata_come_from_the_truth_alone(tmp_path):
    truth = [(pos, "A", "G", "0/1") for pos in (101, 301, 341, 501, 505, 509)]
    truth += ["701 AC A 0/1", "705 A G 0/1"]
    query = ["105 A G 0/1", "321 A G 0/1"]
    run = compare_records(
        tmp_path, "ACGT" * 250, truth, query, dense=True, dense_windows=[(3, 20)], ci_alpha=0
    )
    verdicts = read_verdicts(run.path(".vcf.gz"))
    members = {
        name: [own.record.pos for own in verdicts if name in own.regions]
        for name in set(run.stratified["Subset"]) - {"*"}
    }
    assert members == {
        "dense_50bp": [301, 321, 341, 501, 505, 509, 701, 705],
        "dense_indel_10bp": [701, 705],
        "dense_3in20bp": [501, 505, 509],
    }
