"""The kinds of call that users of other tools found miscounted, each with its right value."""

import pytest

from strata import RegionSet
from tests.support import clean_run
from tests.support.inputs import compare_records, totals

#            1        10        20        30        40        50
REFERENCE = "GACTCAGTGTGTGTCAGCTTTTTTAGCATCGAAAAAAGCTAGCATGCCGATCAGTC"

VERDICTS = {
    "the other allele beside a star": (["3 C T 0/1"], ["3 C *,T 1/2"], (1, 1, 0, 0)),
    "one indel as two": (
        ["6 AGTGT A 1/1"],
        ["6 AGT A 1/1", "12 TGT T 1/1"],
        (1, 2, 0, 0),
    ),
    "a complex record as SNPs": (["2 ACT GCA 0/1"], ["2 A G 0/1", "4 T A 0/1"], (1, 2, 0, 0)),
    "two indels that spell a SNP": (
        ["25 A T 1/1"],
        ["18 C CT 0/1", "24 TA T 0/1", "25 A T 0/1"],
        (1, 3, 0, 0),
    ),
    "a redundant record": (
        ["32 A T 0/1"],
        ["32 A T 0/1", "32 AAA TAA 0/1"],
        (1, 1, 1, 0),
    ),
    "a miss beside a match": (["3 C T 0/1", "25 A AC 0/1"], ["3 C T 0/1"], (1, 1, 0, 1)),
    "haploid against homozygous": (
        ["3 C T 1", "9 G A 1/1"],
        ["3 C T 1/1", "9 G A 1"],
        (2, 2, 0, 0),
    ),
    "phase is no constraint": (
        ["3 C T 0|1", "4 T A 0|1"],
        ["3 C T 0/1", "4 T A 1|0"],
        (2, 2, 0, 0),
    ),
    "contig ends": (["1 GA A 1/1", "56 C CC 1/1"], ["1 GAC AC 1/1", "55 T TC 1/1"], (2, 2, 0, 0)),
}


@pytest.fixture
def compare(tmp_path):
    return lambda truth, query, **options: compare_records(
        tmp_path, REFERENCE, truth, query, threads=1, ci_alpha=0, **options
    )


def region(start, end):
    return RegionSet.from_intervals([("chr1", start, end)])


def total(result, column):
    return sum(row[column] for row in result.runinfo["totals"] if row["Filter"] == "ALL")


@pytest.mark.parametrize("case", VERDICTS)
def test_verdicts(compare, case):
    truth, query, expected = VERDICTS[case]
    assert totals(compare(truth, query)) == expected


def test_a_file_that_contradicts_itself_matches_its_copy(compare):
    calls = ["6 AGTGT A 1/1", "8 T C 1/1", "8 T A,G 1/2", "8 T C 1/1", "7 GTG G 0/1"]
    assert totals(compare(calls, calls)) == (5, 5, 0, 0)


def test_a_genotype_error_is_both_a_miss_and_a_false_call(compare):
    result = compare(["3 C T 0/1"], ["3 C T 1/1"])
    assert (totals(result), total(result, "FP.gt")) == ((0, 0, 1, 1), 1)
    assert totals(compare(["3 C T 0/1"], ["3 C T 1/1"], mode="UVT")) == (1, 1, 0, 0)


def test_one_shared_allele_of_two_is_an_allele_match(compare):
    result = compare(["6 AGTGTGTGT AGTGTGTGTGTGT,A 1/2"], ["6 A AGTGT 0/1"])
    assert total(result, "FP.gt") == 1


def test_a_filtered_call_is_right_in_all_and_missed_in_pass(compare):
    result = compare(["3 C T 0/1"], ["3 C T 0/1 9 undeclared"])
    assert (totals(result), totals(result, "PASS")) == ((1, 1, 0, 0), (0, 0, 0, 1))


def test_equal_indels_on_either_side_of_a_region_edge_are_no_error(compare):
    left, right = ["31 GA G 0/1"], ["36 AA A 0/1"]
    assert totals(compare(left, right, confident=region(35, 56))) == (0, 1, 0, 0)
    assert totals(compare(right, left, confident=region(35, 56))) == (1, 0, 0, 0)


def test_regions_are_not_widened(compare):
    deletion = ["31 GAAAAAA G 0/1"]
    assert total(compare(deletion, deletion, confident=region(37, 56)), "QUERY.UNK") == 1
    assert total(compare(deletion, deletion, confident=region(36, 56)), "QUERY.UNK") == 0


def test_truth_totals_do_not_depend_on_the_query(run, clean):
    other = run(query=clean_run.vcf(clean_run.QUERY[3:]))
    assert other.stratified["TRUTH.TOTAL"].equals(clean.stratified["TRUTH.TOTAL"])


def test_the_annotated_vcf_recounts_the_totals(clean):
    lines = [row.split("\t") for row in clean_run.outputs(clean)[1].decode().splitlines()]
    truth, query = ([row[n].split(":")[1] for row in lines if row[0][0] != "#"] for n in (9, 10))
    counts = truth.count("TP"), query.count("TP"), query.count("FP"), truth.count("FN")
    assert counts == totals(clean)


def test_zygosities_add_up(compare):
    result = compare(["3 C T 0/1"], ["3 C A,G 1/2", "9 G A ./1", "15 C T 1", "40 T A 1/1"])
    row = result.stratified.query("Type == 'SNP' and Subtype == '*' and Filter == 'ALL'").iloc[0]
    assert (row["QUERY.FP"], row["QUERY.FP.het"], row["QUERY.FP.homalt"]) == (4, 1, 2)
    assert clean_run.outputs(result)[1].count(b":hetalt:") == 1


def test_a_stratum_changes_no_other_row(run, clean):
    table = run(strata={"new": region(195, 201)}).stratified
    assert table.query("Subset != 'new'").reset_index(drop=True).equals(clean.stratified)


def test_an_exome_without_its_targets_earns_a_hint(run):
    truth = [clean_run.record("chr1", pos) for pos in range(20, 800, 5)]
    files = {"truth": clean_run.vcf(truth), "query": clean_run.vcf(truth[:20])}
    assert "-T" in run(**files).warnings[0]
    assert totals(run(**files, targets=region(0, 116))) == (20, 20, 0, 0)


def test_a_bare_score_field_is_found_and_ties_stay_together(run):
    curve = run(roc="GQ").curves.query("Type == 'SNP' and Subtype == '*' and Filter == 'ALL'")
    found = dict(zip(curve["QQ"], curve["TRUTH.TP"], strict=True))
    assert (found[41], found[50]) == (3, 2)
