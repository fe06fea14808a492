"""What `--ploidy` means for the counts, the files, and the commands that read a run."""

import gzip
import re
from itertools import product

import pytest

import varmatch
from tests.support.inputs import compare_records, totals, write_inputs
from tests.support.replay import check_run
from varmatch.cli import main

REFERENCE = "GATTACAGGCTCAATGCCTAGCAAAAAAGTCCGATCGTTAGCATGGACTTGCAGTCAGGTACCATGTTGACCGTAAGCTGA"
TRUTH = [
    "4 T C 0/1/1/1",
    "6 C G 0/0/0/1",
    "14 A G 0/0/0/1",
    "22 CA C,CAA 0/1/2/2",
    "50 T A 1/1/1/1",
]
QUERY = ["4 TAC CAC,CAG 0/1/1/2", "14 A G 0/0/1/1", "22 CAAA CAAAA,CAA 1/2/2/2", "70 A T 0/0/1/1"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return compare_records(tmp_path_factory.mktemp("ploidy"), REFERENCE, TRUTH, QUERY, ploidy=4)


def reference_of(result):
    return result.runinfo["reference"]["path"]


def table_of(result):
    return result.path(".extended.csv").read_text()


def cells(result):
    rows = enumerate(result.runinfo["dosages"]["counts"])
    return {(true, called): n for true, row in rows for called, n in enumerate(row) if n}


def test_a_wrong_dosage_is_a_genotype_error(run):
    assert totals(run) == (2, 1, 3, 3)
    assert run.summary.query("Filter == 'ALL'")["FP.gt"].tolist() == [1, 1]
    truth = run.records.query("side == 'truth'")
    assert truth["zygosity"].tolist() == ["het", "het", "het", "hetalt", "homalt"]
    assert [sorted(own.split("|")) for own in truth["haplotypes"][:2]] == [[*"0111"], [*"0001"]]


def test_the_dosages_are_counted_by_alt_and_reported(run):
    assert cells(run) == {
        (3, 3): 1,
        (1, 1): 1,
        (1, 2): 1,
        (1, 3): 1,
        (2, 1): 1,
        (4, 0): 1,
        (0, 2): 1,
    }
    table = re.search(r'<table class="dosages">.*?</table>', varmatch.report(run), re.DOTALL)[0]
    simplex = re.findall(r">([^<>]+)<", table.split("<tr>")[3])
    assert simplex[:6] == ["1", "0", "1", "1", "1", "0"] and "33" in simplex[6]


def test_a_dosage_is_unresolved_where_the_sides_share_no_alt(tmp_path):
    split = ["4 T C 0/0/1", "5 A G 0/0/1"]
    result = compare_records(tmp_path, REFERENCE, split, ["4 TA CG 0/1/1"], ploidy=3)
    assert cells(result) == {} and result.runinfo["dosages"]["unresolved"] == 2


def test_a_recount_keeps_the_ploidy(run):
    again = varmatch.stratify(run)
    assert table_of(again) == table_of(run) and cells(again) == cells(run)
    texts = (gzip.decompress(own.path(".vcf.gz").read_bytes()) for own in (run, again))
    assert next(texts) == next(texts)
    assert cells(varmatch.stratify(run, locations="chr1:10-20")) == {(1, 2): 1}


def test_explain_draws_every_haplotype(run):
    explained = varmatch.explain(run, "chr1:4-6", reference_of(run))
    truth, query = explained.haplotypes.values()
    assert truth == query and sorted(own[3:6] for own in truth) == ["CAC", "CAC", "CAG", "TAC"]
    explained = varmatch.explain(run, "chr1:14", reference_of(run))
    assert explained.verdict == "right allele, wrong genotype" and "hap 4" in str(explained)


def test_explain_shows_no_more_differences_than_there_are(tmp_path):
    truth = ["4 T C 0/0/0/1/1/1", "6 C G 0/0/0/0/1/1", "9 G T 0/0/0/0/0/1"]
    query = ["4 TAC TAG,CAC 0/1/1/2/2/2", "9 G T 0/0/0/1/1/1"]
    result = compare_records(tmp_path, REFERENCE, truth, query, ploidy=6)
    explained = varmatch.explain(result, "chr1:9", reference_of(result))
    assert sum(map(str.__ne__, *explained.haplotypes.values())) == 2


def test_the_gate_sees_a_dosage_and_not_a_rewriting(tmp_path):
    def compared(name, query, **options):
        (tmp_path / name).mkdir()
        return compare_records(tmp_path / name, REFERENCE, TRUTH, query, **options)

    split, joined = ["70 A T 0/1/1/1", "71 C G 0/0/0/1"], ["70 AC TC,TG 0/1/1/2"]
    baseline = compared("baseline", [*TRUTH, *split], ploidy=4)
    rewritten = compared("rewritten", [*TRUTH, *joined], ploidy=4)
    redosed = compared("redosed", ["4 T C 0/0/1/1", *TRUTH[1:], *split], ploidy=4)
    assert varmatch.gate(rewritten, baseline=baseline).changes.empty
    assert set(varmatch.gate(redosed, baseline=baseline).changes["pos"]) == {4}
    other = compared("other", TRUTH, mode="UVT"), compared("alleles", TRUTH, mode="UVT", ploidy=4)
    with pytest.raises(varmatch.InputError, match=r"the ploidy \(2 against 4\)"):
        varmatch.gate(other[0], baseline=other[1])


def test_baselines_pair_only_equal_dosages(tmp_path):
    truth, query = ["4 T C 0/0/1", "14 A G 0/0/1"], ["4 T C 1/0/0", "14 A G 0/1/1"]
    result = compare_records(tmp_path, REFERENCE, truth, query, ploidy=3, baselines=True)
    assert {row["TRUTH.TP"] for row in result.runinfo["baselines"] if row["Type"] == "SNP"} == {1}


def test_a_batch_takes_the_flag(tmp_path):
    sheet = tmp_path / "sheet.csv"
    paths = ",".join(map(str, write_inputs(tmp_path, REFERENCE, TRUTH, QUERY)))
    sheet.write_text(f"name,truth,query,reference\nplant,{paths}\n")
    assert main(["batch", str(sheet), "-o", str(tmp_path / "out"), "--ploidy", "4"]) == 0
    (runinfo,) = (tmp_path / "out").rglob("plant.runinfo.json")
    assert totals(varmatch.Result(runinfo.with_name("plant"))) == (2, 1, 3, 3)


@pytest.mark.parametrize(
    ("gt", "ploidy", "advice"),
    [
        ("0/0/1/1", 2, "--ploidy 4"),
        ("0/1", 4, "--ploidy 2"),
        ("0|1|1", 1, "--ploidy 3"),
        ("1", 4, "--ploidy 1"),
        ("0/" * 19 + "1", 2, "Compare alleles"),
    ],
)
def test_a_file_of_another_ploidy_is_refused_with_the_flag(tmp_path, gt, ploidy, advice):
    truth = [f"4 T C {'/'.join('1' * ploidy)}"]
    with pytest.raises(varmatch.InputError, match=advice):
        compare_records(tmp_path, REFERENCE, truth, [f"4 T C {gt}"], ploidy=ploidy)


def test_an_odd_call_is_skipped_and_a_haploid_one_is_on_every_haplotype(tmp_path):
    query = [*TRUTH[:-1], "50 T A 1", "70 A T 0/1"]
    result = compare_records(tmp_path, REFERENCE, TRUTH, query, ploidy=4)
    assert totals(result) == (5, 5, 0, 0)
    assert result.runinfo["query"]["skipped"] == {"other_ploidy": 1}
    assert any("haploid GT" in words for words in result.runinfo["warnings"])


@pytest.mark.parametrize("ploidy", [0, 13, 2.5, "4"])
def test_an_impossible_ploidy_is_refused(tmp_path, ploidy):
    with pytest.raises(varmatch.InputError, match="1 to 12"):
        compare_records(tmp_path, REFERENCE, TRUTH, TRUTH, ploidy=ploidy)


@pytest.mark.parametrize(("ploidy", "mode"), [(8, "UGT"), (12, "UGT"), (8, "UVT")])
def test_a_block_with_an_alt_on_each_haplotype_matches_its_snps(tmp_path, ploidy, mode):
    alts = ["".join(bases) for bases in product("TG", "AG", "CG", "AC")][1 : ploidy + 1]
    block = [(4, "TACA", ",".join(alts), "/".join(map(str, range(1, ploidy + 1))))]
    snps = [
        (4 + at, ref, base, "/".join(sorted(str(int(alt[at] == base)) for alt in alts)))
        for at, (ref, base) in enumerate(zip("TACA", "GGGC", strict=True))
    ]
    result = compare_records(tmp_path, REFERENCE, snps, block, ploidy=ploidy, mode=mode)
    assert all(own.is_tp for own in check_run(result, tmp_path / "ref.fa"))
    assert table_of(varmatch.stratify(result)) == table_of(result)


def test_more_alts_than_haplotypes_still_pair(tmp_path):
    alts = ["T" + "".join(bases) for bases in product("ACG", repeat=3)][:20]
    split = [f"4 T {alt} 0/1" for alt in alts]
    result = compare_records(
        tmp_path, REFERENCE, split, [f"4 T {','.join(alts)} 0/1"], mode="UVT", query_sample="ALT"
    )
    assert totals(result) == (20, 1, 0, 0)
