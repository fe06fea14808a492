"""--stratify-by, against bins that are counted here from the values that were written."""

import random
from bisect import bisect_right
from collections import Counter

import pandas as pd
import pysam
import pytest

import varmatch
from tests.support.inputs import TITLES, compare_records, write_inputs
from varmatch.cli import main

REFERENCE = "ACGTTGCATG" * 400
COUNTS = ["TRUTH.TOTAL", "TRUTH.TP", "TRUTH.FN", "QUERY.TOTAL", "QUERY.TP", "QUERY.FP"]


def line(pos, alt="C", qual=".", info=".", keys="GT", sample="0/1", ref="A"):
    return f"chr1\t{pos}\t.\t{ref}\t{alt}\t{qual}\tPASS\t{info}\t{keys}\t{sample}"


def rows(result, variant_type="SNP"):
    table = result.stratified.query("Subtype == '*' and Filter == 'ALL' and Type == @variant_type")
    return table.set_index("Subset")


def filled(result, title, variant_type="SNP"):
    column = rows(result, variant_type)[title].drop("*")
    return column[column > 0].to_dict()


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """Each side's depth by position, or None; and the run."""
    dice = random.Random(1)
    sides = [
        {pos: dice.choice([None, 10, 30, *range(50)]) for pos in range(1, 4000, 10)} for _ in "tq"
    ]
    sides = [{pos: dp for pos, dp in own.items() if dice.random() < 0.8} for own in sides]
    truth = [line(pos, info="." if dp is None else f"X=1;DP={dp}") for pos, dp in sides[0].items()]
    query = [
        line(pos, keys="GT:DP", sample="0/1" if dp is None else f"0/1:{dp}")
        for pos, dp in sides[1].items()
    ]
    folder = tmp_path_factory.mktemp("bins")
    return sides, compare_records(folder, REFERENCE, truth, query, stratify_by="DP:10,30")


def expected(sides, edges, names):
    counts = Counter()
    for side, own, other in (("TRUTH", *sides), ("QUERY", *sides[::-1])):
        for pos, depth in own.items():
            name = "DP_missing" if depth is None else names[bisect_right(edges, depth)]
            verdict = "TP" if pos in other else "FN" if side == "TRUTH" else "FP"
            counts.update([(name, f"{side}.TOTAL"), (name, f"{side}.{verdict}")])
    return counts


def test_each_record_goes_by_its_own_value_and_the_bins_add_up(planted):
    sides, result = planted
    table = rows(result)[COUNTS]
    bins = table.drop("*")
    assert Counter(bins.stack().to_dict()) == expected(
        sides, [10, 30], ["DP_lt10", "DP_10to30", "DP_ge30"]
    )
    assert bins.sum().tolist() == table.loc["*"].tolist()


def test_the_annotated_vcf_names_each_records_bin(planted):
    sides, result = planted
    seen = [{}, {}]
    for record in pysam.VariantFile(str(result.path(".vcf.gz"))):
        for own, sample in zip(seen, record.samples.values(), strict=True):
            if sample["BD"] not in (".", None):
                own[record.pos] = record.info["Regions"]
    names = ["DP_lt10", "DP_10to30", "DP_ge30"]
    for own, depths in zip(seen, sides, strict=True):
        assert own == {
            pos: ("DP_missing" if dp is None else names[bisect_right([10, 30], dp)],)
            for pos, dp in depths.items()
        }


def test_a_recount_keeps_the_bins_or_takes_other_edges(planted):
    sides, result = planted
    assert varmatch.stratify(result).stratified.equals(result.stratified)
    again = varmatch.stratify(varmatch.stratify(result, stratify_by="DP:1,2"), stratify_by="DP:25")
    counts = rows(again)[COUNTS].drop("*").stack().to_dict()
    assert Counter(counts) == expected(sides, [25], ["DP_lt25", "DP_ge25"])
    with pytest.raises(varmatch.InputError, match="did not keep the field GQ"):
        varmatch.stratify(result, stratify_by="GQ:20")


def test_recall_is_not_known_by_a_field_that_only_the_query_has(tmp_path):
    query = [line(pos, keys="GT:GQ", sample=f"0/1:{pos}") for pos in (1, 21, 31)] + [line(41)]
    truth = [line(pos) for pos in (1, 11, 21, 41)]
    options = {"stratify_by": ["FORMAT/GQ:20"], "roc": "GQ", "roc_regions": ["FORMAT.GQ_ge20"]}
    result = compare_records(tmp_path, REFERENCE, truth, query, **options)
    assert {own["subset"] for own in result.runinfo["curves"]} == {"*"}
    assert set(pd.read_csv(result.path(".roc.weighted.csv.gz"))["Subset"]) == {"*"}
    points = pd.read_csv(result.path(".roc.all.csv.gz")).query("Subset != '*' and QQ != '*'")
    assert set(points["METRIC.Precision"]) == {0.5, 0} and points["METRIC.Recall"].isna().all()
    table = rows(result).drop("*")
    assert filled(result, "TRUTH.TOTAL") == {"FORMAT.GQ_missing": 4}
    assert table.filter(regex="Recall|F1").isna().all(axis=None)
    assert table["METRIC.Precision"].tolist() == [0.5, 1, 1]
    assert any("recall by FORMAT.GQ is not known" in text for text in result.warnings)


def test_a_field_by_allele_gives_the_value_of_the_called_alt(tmp_path):
    calls = [
        line(1, "C,G", info="A=1,7;R=9,1,7;N=1,7", sample="0/2"),
        line(21, "*,G", info="A=9,7;R=9,9,7;N=1,7", sample="1/2"),
    ]
    paths = write_inputs(tmp_path, REFERENCE, calls, calls)
    declared = "".join(
        f"##INFO=<ID={key},Number={number},Type=Float>\n"
        for key, number in (("A", "A"), ("R", "R"), ("N", "2"))
    )
    paths[1].write_text(paths[1].read_text().replace(TITLES, declared + TITLES))
    result = varmatch.compare(*paths, stratify_by=["A:5,8", "R:5,8", "N:5,8"])
    assert filled(result, "QUERY.TP") == {"A_5to8": 2, "R_5to8": 2, "N_lt5": 2}


@pytest.mark.parametrize("decompose", [False, True])
def test_qual_and_length(tmp_path, decompose):
    truth = [line(1, "ATTT", 5), line(21, "A", 50, ref="ACGTTGC"), line(41, "AG", 1e3)]
    query = [*truth[:2], line(61, "AG")]
    options = {"stratify_by": ["QUAL:50", "LENGTH:2,6"], "decompose": decompose}
    result = compare_records(tmp_path, REFERENCE, truth, query, **options)
    right = {"QUAL_lt50": 1, "QUAL_ge50": 1, "LENGTH_2to6": 1, "LENGTH_ge6": 1}
    assert filled(result, "TRUTH.TP", "INDEL") == filled(result, "QUERY.TP", "INDEL") == right
    assert filled(result, "TRUTH.FN", "INDEL") == {"QUAL_ge50": 1, "LENGTH_lt2": 1}
    assert filled(result, "QUERY.FP", "INDEL") == {"QUAL_missing": 1, "LENGTH_lt2": 1}


def test_more_bins_than_one_word_of_a_mask_holds(tmp_path):
    calls = [line(1 + 10 * number, qual=number) for number in range(150)]
    edges = ",".join(map(str, range(1, 150)))
    result = compare_records(tmp_path, REFERENCE, calls, calls, stratify_by=f"QUAL:{edges}")
    assert list(filled(result, "QUERY.TP").values()) == [1] * 150


def test_a_field_that_nothing_has_is_refused(tmp_path):
    with pytest.raises(varmatch.InputError, match="a number in the field DPP"):
        compare_records(tmp_path, REFERENCE, [line(1)], [line(1)], stratify_by="DPP:10")


@pytest.mark.parametrize("text", ["DP", "DP:", "DP:3,2", "DP:1,1", "DP:a", ":1", "D P:1", "DP:inf"])
def test_bad_edges_are_a_usage_error(text, capsys):
    assert main(["compare", "t", "q", "-r", "r", "-o", "o", "--stratify-by", text]) == 2
    assert "FIELD:EDGE,EDGE" in capsys.readouterr().err
