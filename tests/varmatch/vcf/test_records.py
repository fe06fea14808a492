"""Records that are well formed but unusual: each is compared, or counted under its reason."""

import subprocess

import pytest

from tests.support.clean_run import CONTIGS, FILES, QUERY, TOTALS, TRUTH, record, tables, vcf
from tests.support.inputs import compare_records, totals

BASE = CONTIGS["chr1"][699]


def line(alt, gt, ref=BASE, pos=700, keys="GT", contig="chr1"):
    return f"{contig}\t{pos}\t.\t{ref}\t{alt}\t9\tPASS\t.\t{keys}\t{gt}"


SKIPS = [
    ("reference_call", line("AA", "0/0")),
    ("reference_call", line(".", "0")),
    ("reference_call", line(BASE.lower(), "1/1")),
    ("reference_call", line("AA", "0/0/0/0")),
    ("no_call", line("AA", "./.")),
    ("no_call", line("AA", "4", keys="DP:GT")),
    ("no_sequence", line("AA,*", "0/2")),
    ("symbolic", line("<DEL>", "0/1")),
    ("symbolic", line("AA,<INS:ME>", "0/2")),
    ("symbolic", line("*,<INS:ME>", "2/1")),
    ("telomere", line("NA", "0/1", ref="N", pos=0)),
    ("telomere", line("AN", "0/1", ref="N", pos=901)),
    ("symbolic", line("A]chr2:5]", "0/1")),
    ("symbolic", line(".[chr2:5[", "1", ref="N", pos=0)),
    ("symbolic", line("G--", "1/1")),
    ("too_long", line(BASE + "AC" * 5001, "0/1")),
    ("too_long", line("T" * 301_000, "0/1", ref="A" * 301_000)),
    ("no_genotype", line("AA", "4", keys="DP")),
    ("bad_genotype", line("AA", "0/2")),
    ("ref_mismatch", line("A", "0/1", ref=BASE + "T" * 20)),
    ("ref_mismatch", line("AA", "0/1", pos=901)),
    ("ref_mismatch", line("AA", "0/1", pos=2**31 - 1)),
    ("unknown_contig", line("AA", "0/1", contig="decoy")),
]


@pytest.mark.parametrize(("reason", "extra"), SKIPS, ids=[reason for reason, _ in SKIPS])
def test_a_skipped_record_is_counted_and_changes_nothing(run, clean, reason, extra):
    result = run(truth=vcf([*TRUTH, extra]), query=vcf([extra, *QUERY]), skip_bad_genotypes=True)
    assert tables(result.prefix) == tables(clean.prefix)
    for side, records in (("truth", TRUTH), ("query", QUERY)):
        account = result.runinfo[side]
        assert (account["skipped"], account["records"]) == ({reason: 1}, len(records) + 1)
    was_a_call = reason not in ("reference_call", "no_call", "no_sequence")
    assert len(result.warnings) == 2 * was_a_call


def test_filtered_records(run):
    result = run(truth=FILES["query"], pass_only=True)
    assert [result.runinfo[side]["skipped"] for side in ("truth", "query")] == [{"filtered": 1}] * 2


def test_pass_in_lower_case_is_a_filter_and_earns_a_warning(run):
    result = run(query=FILES["query"].replace("PASS", "pass"))
    assert totals(result, "PASS") == (0, 0, 0, 7)
    assert "FILTER pass counts as failed" in result.warnings[0]


def test_the_longest_allele_is_compared(run):
    both = vcf([line(BASE + "AC" * 5000, "0/1")])
    assert totals(run(truth=both, query=both)) == (1, 1, 0, 0)


def test_ambiguity_codes(tmp_path):
    truth = ["2 N C 0/1", "3 A T 0/1", "6 C Y 1/1", "8 T TNN 0/1"]
    query = ["2 r c 0/1", "3 W T 0/1", "6 C y 1/1", "8 T TAA 0/1"]
    result = compare_records(tmp_path, "ARWTACGTACGT", truth, query)
    assert (totals(result), result.warnings) == ((3, 3, 1, 1), [])


@pytest.mark.parametrize("qual", [".", "nan", "NaN", "-nan", "", "inf", "-1", "1E+2"])
def test_any_qual_leaves_the_totals(run, qual):
    assert totals(run(query=FILES["query"].replace("\t50\tPASS", f"\t{qual}\tPASS"))) == TOTALS


@pytest.mark.parametrize("query", [vcf([]), vcf([line("AA", "0/0")])], ids=["empty", "no calls"])
def test_an_empty_query_has_recall_0(run, query):
    result = run(query=query, roc="GQ")
    assert totals(result) == (0, 0, 0, 7)
    assert result.summary["METRIC.Recall"].tolist() == [0] * 4
    assert "recall is 0" in result.warnings[0]


def test_calls_on_a_contig_without_truth_are_counted(run):
    assert totals(run(truth=vcf(TRUTH[:4]))) == (3, 3, 5, 1)


def test_polyploid_calls_in_an_allele_mode(run):
    query = vcf([record("chr1", 100, "0/0/0/1"), record("chr1", 400, "1/1/1")])
    assert totals(run(query=query, mode="UVT")) == (2, 2, 0, 5)


@pytest.mark.parametrize("columns", [8, 9])
@pytest.mark.parametrize("side", ["truth", "query"])
def test_sites_only(run, refusal, side, columns):
    sites = "".join("\t".join(row.split("\t")[:columns]) + "\n" for row in FILES[side].splitlines())
    message = refusal(**{side: sites})
    assert message.startswith(f"{side}, line 10: the records have no genotypes")
    assert "--mode UVT" in message
    assert totals(run(**{side: sites}, mode="UVT")) == (6, 6, 2, 1)


def test_no_filter_or_unused_alt_spoils_the_annotated_vcf(run, program):
    marks = [chr(code) for code in range(1, 256) if chr(code) not in "\t\n"]
    odd = [f"{mark}x{mark}" for mark in marks] + ["q10,LBQ", "0", "GT", "a;;a", "a b;."]
    query = [
        line(f"{BASE}AA,{name}", "0/1").replace("PASS", name).replace("\t9\t", "\t0x1p3\t")
        for name in odd
    ]
    result = run(query=vcf(query).encode("latin-1"))
    assert totals(result) == (0, 0, len(odd), 7)
    assert totals(result, "PASS") == (0, 0, 0, 7)
    assert len(result.records) == len(odd) + 7
    view = [program("bcftools"), "view", "-Ou", result.path(".vcf.gz")]
    done = subprocess.run(view, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
