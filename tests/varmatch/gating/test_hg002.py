"""The gate on real calls."""

import subprocess

import pytest

import varmatch
from tests.support.gate_runs import CONTIG, compare_calls, read_bases, read_calls, with_errors
from tests.support.inputs import vcf_text
from varmatch.gating.api import gate

STRICT = {"rule": [{"stratum": "*", "max_lost": 0, "max_new_fp": 0, "max_f1_drop": 0}]}


@pytest.fixture(scope="module")
def hg002(data):
    return data / "hg002"


@pytest.fixture(scope="module")
def bases(hg002):
    return read_bases(hg002 / "ref.fa.gz")


@pytest.fixture(scope="module")
def compare(hg002):
    regions = {"confident": hg002 / "confident.bed", "stratification": hg002 / "strata.tsv"}
    truth, reference = hg002 / "truth.vcf.gz", hg002 / "ref.fa.gz"
    return lambda query: varmatch.compare(truth, query, reference, **regions)


@pytest.fixture(scope="module")
def baseline(hg002, compare):
    return compare(hg002 / "ont.vcf.gz")


def test_an_identical_run_passes(hg002, compare, baseline):
    result = gate(compare(hg002 / "ont.vcf.gz"), baseline, rules=STRICT)
    assert result.passed and result.changes.empty


def rewritten(calls, bases):
    """Isolated indels go to the right end of their repeat, and close homozygous calls join."""
    result = []
    for call, following in zip(calls, [*calls[1:], (len(bases),)], strict=True):
        pos, ref, alt, *rest = call
        last = result[-1] if result else (0, "", "", None)
        end = last[0] + len(last[1])
        if rest[0] == "1/1" and list(last[3:]) == rest and 0 <= pos - end < 20:
            gap = bases[end - 1 : pos - 1]
            result[-1] = (last[0], last[1] + gap + ref, last[2] + gap + alt, *rest)
            continue
        while "," not in alt and len(ref) != len(alt) and pos + len(ref) < following[0] - 1:
            after = bases[pos - 1 + len(ref)]
            if (ref + after)[:2] != (alt + after)[:2]:
                break
            pos, ref, alt = pos + 1, (ref + after)[1:], (alt + after)[1:]
        result.append((pos, ref, alt, *rest))
    return result


def test_an_equivalent_rewriting_passes(hg002, bases, compare, baseline, tmp_path):
    calls = read_calls(hg002 / "ont.vcf.gz")
    other = rewritten(calls, bases)
    assert len(other) < len(calls) - 100 and len(set(other) - set(calls)) > 1000
    (tmp_path / "other.vcf").write_text(vcf_text(other, CONTIG))
    run = compare(tmp_path / "other.vcf")
    assert not run.summary["QUERY.FP"].equals(baseline.summary["QUERY.FP"])
    for pair in ((run, baseline), (baseline, run)):
        result = gate(*pair, rules=STRICT)
        assert result.changes.empty and result.passed, result


def test_removing_the_calls_in_segdups_fails_and_names_it(
    hg002, compare, baseline, program, tmp_path
):
    files = ["-a", hg002 / "ont.vcf.gz", "-b", hg002 / "strata" / "segdups.bed"]
    words = [program("bedtools"), "intersect", "-header", "-v", *files]
    (tmp_path / "cut.vcf").write_bytes(subprocess.check_output(words))
    run = compare(tmp_path / "cut.vcf")
    assert (baseline.summary["METRIC.Recall"] - run.summary["METRIC.Recall"]).max() < 0.004
    result = gate(run, baseline)
    first = result.failures[0]
    assert (first.stratum, first.type, first.variant_count) == ("segdups", "SNP", 42)
    assert first.value < 1e-6 and "FAIL segdups" in str(result)
    assert gate(baseline, run)


def test_two_callers_differ_as_their_verdicts_do(hg002, compare, baseline):
    other = compare(hg002 / "assembly.vcf.gz")
    table = gate(baseline, other).changes
    table = table[table["filters"].map(lambda filters: "ALL" in filters)]

    def sites(rows):
        return set(zip(rows["pos"], rows["ref"], rows["alt"], rows["gt"], strict=True))

    def having(run, side, decision):
        return sites(run.records.query("side == @side and decision == @decision"))

    now, before = (having(run, "truth", "TP") for run in (baseline, other))
    assert sites(table[table["change"] == "lost"]) == before - now
    assert sites(table[table["change"] == "gained"]) == now - before
    new, false = sites(table[table["change"] == "new_fp"]), having(baseline, "query", "FP")
    assert new <= false - having(other, "query", "FP") and len(new) > 0.95 * len(false)


def test_at_most_5_percent_of_equally_good_runs_fail(hg002, bases, tmp_path):
    """The first 400 kb; tests/benchmarks/gate_false_alarms.py takes all, and no run twice."""
    bases = bases[:400_000]
    truth = [call for call in read_calls(hg002 / "truth.vcf.gz") if call[0] < len(bases) - 1000]
    inputs = tmp_path / "truth.vcf", tmp_path / "ref.fa"
    inputs[0].write_text(vcf_text(truth, CONTIG))
    inputs[1].write_text(f">{CONTIG}\n{bases}\n")
    regions = {"confident": hg002 / "confident.bed", "stratification": hg002 / "strata.tsv"}

    def run(seed, miss=0.05):
        calls = with_errors(truth, bases, seed, miss, 0.05)
        return compare_calls(tmp_path, str(seed), calls, *inputs, threads=1, **regions)

    runs = list(map(run, range(25)))
    pairs = [(runs[at], runs[at - step]) for at in range(25) for step in range(1, 5)]
    assert sum(not gate(*pair, threads=1) for pair in pairs) <= 5
    assert not gate(run(99, miss=0.15), runs[0])
