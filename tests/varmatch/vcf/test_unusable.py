"""One unusable record never stops a run, and a file full of them does."""

import gzip
import random
from pathlib import Path

import pysam
import pytest

import varmatch
from tests.support import clean_run
from tests.support.clean_run import FILES, QUERY, TOTALS, TRUTH, record, tables, vcf, with_column
from tests.support.inputs import compare_records, totals
from varmatch.cli import main

UNUSABLE = [
    *(("bad_position", 1, pos) for pos in ("1e2", "-5", "", str(2**31), str(2**64 + 100))),
    *(("bad_ref", 3, ref) for ref in ("-", "", "A/C")),
    *(("bad_alt", 4, alt) for alt in ("-", "A C", "AXE", "A/C")),
    ("too_many_alts", 4, ",".join(["AC"] * 32_001)),
    ("bad_genotype", 4, "."),
    *(("bad_genotype", 9, gt) for gt in ("0/2", "0/65537")),
    *(("malformed_genotype", 9, gt) for gt in ("0/", "0\\1", "-1/1")),
    ("polyploid", 9, "0/0/0/0/0/1"),
    ("no_genotype", 8, "DP"),
]
GOOD = [record("chr1", pos) for pos in range(1, 101)]


def spoiled(count, total, column=9, value="0/0/1"):
    return vcf([with_column(column, value, line) for line in GOOD[:count]] + GOOD[count:total])


@pytest.mark.parametrize(("reason", "column", "value"), UNUSABLE, ids=lambda own: str(own)[:20])
def test_one_is_skipped_counted_and_named(run, clean, reason, column, value):
    line = with_column(column, value)
    result = run(truth=vcf([line, *TRUTH]), query=vcf([QUERY[0], "", line, *QUERY[1:]]))
    assert tables(result.prefix) == tables(clean.prefix)
    assert [result.runinfo[side]["skipped"] for side in ("truth", "query")] == [{reason: 1}] * 2
    truth, query = result.warnings
    assert "first at line 10" in truth and "first at line 12" in query


@pytest.mark.parametrize("mode", ["split", "annotate", "combine", "ga4gh", "happy"])
def test_the_stand_ins_skip_every_kind(tmp_path, monkeypatch, capsys, mode):
    monkeypatch.chdir(tmp_path)
    odd = [with_column(column, value) for _, column, value in UNUSABLE]
    odd += [with_column(9, ""), with_column(1, "0")]
    good = [record("chr1", pos, "|0|1") for pos in range(101, 401)]
    random.Random(1).shuffle(query := odd + good)
    clean_run.write(tmp_path, truth=vcf(good), query=vcf(query))
    if mode == "happy":
        assert main(["happy", "truth", "query", "-r", "reference", "-o", "run"]) == 0
        assert totals(varmatch.Result("run")) == (300, 300, 0, 0)
    else:
        words = f"vcfeval -b truth -c query -t reference -o out -f QUAL -m {mode}"
        assert main(words.split()) == 0
        assert Path("out/summary.txt").read_text().split()[-7:-3] == ["300", "300", "0", "0"]
    warnings = capsys.readouterr().err
    first = 10 + query.index(with_column(9, "0/0/0/0/0/1"))
    assert f"1 record with a GT of more than two alleles (first at line {first}:" in warnings
    assert "4 records with a malformed ALT" in warnings
    assert mode != "happy" or "Skipped in the query: 4 bad alt, 3 bad genotype" in warnings
    if mode == "combine":
        with pysam.VariantFile("out/output.vcf.gz") as file:
            genotypes = [own.samples[1]["GT"] for own in file.fetch("chr1", 110)]
        assert genotypes == [(0, 1)] * 290


@pytest.mark.parametrize(("most", "total"), [(1, 2), (4, 9), (9, 30), (10, 100)])
def test_the_limit(run, refusal, most, total):
    assert run(query=spoiled(most, total)).runinfo["query"]["compared"] == total - most
    message = refusal(query=spoiled(most + 1, total))
    assert message.startswith("query, line 10: GT '0/0/1' has more than two alleles")
    for words in (f"{most + 1} of {total} calls", "a tenth", "--mode UVT", "--skip-unusable"):
        assert words in message
    lifted = run(query=spoiled(most + 1, total), skip_unusable=True)
    assert lifted.runinfo["query"]["skipped"] == {"polyploid": most + 1}


def test_reasons_add_up_and_the_leading_one_gives_the_remedy(refusal):
    lines = [with_column(9, "0/0/1"), *[with_column(4, "A/C")] * 2, *GOOD[:2]]
    message = refusal(truth=vcf(lines))
    assert message.startswith("truth, line 11: ALT is 'A/C'. With 3 of 5 calls unusable, 2 of")
    assert "UVT" not in message


def test_what_does_not_count_toward_the_limit(run, refusal):
    assert run(query=spoiled(50, 60, 4, "<DEL>")).runinfo["query"]["compared"] == 10
    assert "--skip-bad-genotypes" in refusal(query=spoiled(50, 60, 9, "0/2"))
    assert run(query=spoiled(50, 60, 9, "0/2"), skip_bad_genotypes=True).warnings
    rejected = spoiled(50, 60).replace("PASS", "low", 50)
    assert run(query=rejected, pass_only=True).runinfo["query"]["skipped"] == {"filtered": 50}


def test_reference_calls_do_not_dilute_the_share(refusal):
    assert "2 of 3 calls" in refusal(query=spoiled(2, 3) + f"{with_column(9, '0/0')}\n" * 500)


def test_batch_takes_the_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clean_run.write(tmp_path, truth=vcf(GOOD[:3]).replace("PASS", "low"), query=spoiled(2, 3))
    Path("sheet.csv").write_text("name,truth,query,reference\none,truth,query,reference\n")
    words = ["batch", "sheet.csv", "-o", "out", "-j", "1", "--usefiltered-truth"]
    assert main(words) == 1
    assert main([*words, "--skip-unusable"]) == 0
    assert totals(varmatch.Result("out/one")) == (1, 1, 0, 2)


def test_an_unreadable_score_is_missing(run, refusal):
    odd, missing = (run(query=vcf([with_column(5, qual), *QUERY[1:]])) for qual in ("3,5", "."))
    assert totals(odd) == TOTALS
    assert clean_run.outputs(odd) == clean_run.outputs(missing)
    assert "1 record without a score" in odd.warnings[0] and "line 10: '3,5'" in odd.warnings[0]
    assert "line 10: the score 'high' is not" in refusal(query=spoiled(5, 5, 5, "high"))
    assert run(query=spoiled(5, 5, 5, "high"), skip_unusable=True).runinfo["query"]["compared"] == 5


@pytest.mark.parametrize("other", ["<DEL>", "A[chr1:5[", "A" + "CG" * 5001], ids=lambda s: s[:9])
@pytest.mark.parametrize("gt", ["1/2", "2|1", "0/1/2"])
@pytest.mark.parametrize("decompose", [False, True])
def test_the_usable_allele_of_a_record_is_compared(tmp_path, other, gt, decompose):
    options = {"mode": "UVT" if gt == "0/1/2" else "UGT", "decompose": decompose}
    query = [f"5 A C,{other} {gt}", f"9 A {other},G {gt}"]
    result = compare_records(tmp_path, "ACGT" * 9, ["5 A C 0/1", "9 A T 0/1"], query, **options)
    assert totals(result) == totals(varmatch.stratify(result)) == (1, 1, 1, 1)
    assert "2 records in part, leaving out an allele" in result.warnings[0]
    assert "TP" in str(varmatch.explain(result, "chr1:5", tmp_path / "ref.fa"))


def test_an_empty_last_sample_is_a_missing_call(run, refusal):
    query = FILES["query"] + with_column(9, "")
    result = run(query=query + "\n")
    assert (totals(result), result.runinfo["query"]["skipped"]) == (TOTALS, {"no_call": 1})
    assert "cut short" in refusal(query=query)


def test_the_annotated_vcf_keeps_names_and_lists_a_filter_once(tmp_path):
    alts = "c,<DEL:me>,a[c1:5[,]<ctg>:1]a,t"
    query = [f"chr1\t5\t.\ta\t{alts}\t9\ta;a\t.\tGT:FT\t/0|1:b;a;b"]
    result = compare_records(tmp_path, "ACGT" * 9, [], query)
    columns = gzip.decompress(result.path(".vcf.gz").read_bytes()).splitlines()[-1].split(b"\t")
    assert columns[3:7] == [b"A", b"C,<DEL:me>,A[c1:5[,]<ctg>:1]A,T", b".", b"a;b"]
    assert columns[-1].startswith(b"0/1:")
