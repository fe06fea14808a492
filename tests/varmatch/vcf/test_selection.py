"""What filters, regions and headers leave of a file, and what the user is told of it."""

import random
from pathlib import Path

import pytest

import varmatch
from strata.errors import InputError
from tests.support.clean_run import FILES, TOTALS, TRUTH, record, vcf
from tests.support.inputs import compare_records, totals, vcf_text, write_inputs
from varmatch.cli import main

VCFEVAL = ["vcfeval", "-b", "truth.vcf", "-c", "query.vcf", "-t", "ref.fa", "-o", "out"]
LONG = "".join(random.Random(2).choices("ACGT", k=16_569))


@pytest.mark.parametrize(
    ("filters", "ft", "passes"),
    [
        ("PASS;HighConf", ".", True),
        ("MedConf;PASS", "PASS", True),
        (".", "PASS;x", True),
        ("PASS;HighConf", "low", False),
        ("low", "PASS", False),
        ("NOPASS;.", ".", False),
    ],
)
def test_a_list_that_includes_pass_passes(tmp_path, filters, ft, passes):
    both = [f"chr1\t5\t.\tA\tC\t9\t{filters}\t.\tGT:FT\t0/1:{ft}"]
    result = compare_records(tmp_path, "ACGT" * 9, both, both)
    assert totals(result, "PASS") == (passes, passes, 0, 0)
    kept = compare_records(tmp_path, "ACGT" * 9, both, both, filtered_truth=True)
    assert (totals(kept), totals(kept, "PASS")) == ((1, 1, 0, 0), (passes, passes, 0, not passes))


def test_vcfeval_fails_a_label_beside_pass_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path, "ACGT" * 9, ["5 A C 0/1 9 PASS;HighConf"], ["5 A C 0/1"])
    assert main([*VCFEVAL, "--no-roc"]) == 0
    warning = capsys.readouterr().err
    assert "truth.vcf: no record was assessed" in warning and "--all-records" in warning


def test_happy_names_the_sample_that_it_takes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path, "ACGT" * 9, ["5 A C 0/1"], [])
    joint = vcf_text(["chr1\t5\t.\tA\tC\t9\t.\t.\tGT\t0/1\t1/1"]).replace("SAMPLE", "MUM\tSAMPLE")
    Path("query.vcf").write_text(joint)
    assert main(["happy", "truth.vcf", "query.vcf", "-r", "ref.fa", "-o", "run"]) == 0
    assert "query.vcf: of 2 samples (MUM, SAMPLE) the first, MUM," in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "truth", "query"),
    [
        ({"truth": FILES["truth"].replace("PASS", "low")}, "7 filtered", None),
        ({"confident": "chr1\t1\t9\n"}, "7 outside the confident", "9 outside the confident"),
        ({"locations": "chr1:1-9"}, "7 outside the targets", "9 outside the targets"),
        ({"query": FILES["query"].replace("PASS", "low"), "pass_only": True}, None, "9 filtered"),
        (
            {"truth": vcf([record("chr1", 9, "0/0")] * 9 + [TRUTH[0].replace("PASS", "low")])},
            "9 reference calls and 1 filtered",
            None,
        ),
    ],
)
def test_the_reason_why_nothing_was_assessed(run, changes, truth, query):
    warnings = run(**changes).warnings
    expected = [words for words in (truth, query) if words]
    assert len(warnings) == len(expected)
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))
    assert ("--usefiltered-truth" in warnings[0]) == ("filtered" in (truth or ""))


def calls_on(contig, right, wrong=0):
    """SNPs of LONG, of which the last have a wrong REF."""
    for number in range(right + wrong):
        ref, alt = LONG[9 * number], "AC"[LONG[9 * number] == "A"]
        ref, alt = (ref, alt) if number < right else (alt, ref)
        yield f"{contig}\t{9 * number + 1}\t.\t{ref}\t{alt}\t9\t.\t.\tGT\t0/1"


def with_lengths(folder, query, lengths, **options):
    paths = write_inputs(folder, {"1": LONG, "MT": LONG}, list(calls_on("1", 1)), query)
    lines = "".join(f"##contig=<ID={name},length={size}>\n" for name, size in lengths.items())
    paths[1].write_text(paths[1].read_text().replace("#CHROM", lines + "#CHROM"))
    return varmatch.compare(*paths, ci_alpha=0, **options)


@pytest.mark.parametrize("length", [71, 2**31 - 1])
@pytest.mark.parametrize(("right", "wrong"), [(2, 0), (8, 1), (95, 5)])
def test_a_wrong_length_is_a_warning_if_the_refs_agree(tmp_path, length, right, wrong):
    result = with_lengths(tmp_path, list(calls_on("1", right, wrong)), {"1": length})
    assert totals(result) == (1, 1, right - 1, 0)
    assert f"contig 1 has {length:,} bases here but 16,569" in result.warnings[0]
    assert f"in {right} of {right + wrong} records" in result.warnings[0]


@pytest.mark.parametrize(("right", "wrong"), [(1, 1), (3, 2), (9, 9), (25, 75)])
def test_a_wrong_length_and_wrong_refs_are_another_build(tmp_path, right, wrong):
    with pytest.raises(InputError, match=f"differs in {wrong} of its .* builds differ"):
        with_lengths(tmp_path, list(calls_on("1", right, wrong)), {"1": 20_000}, skip_unusable=True)


def test_one_contig_of_another_build_matters_only_if_it_is_assessed(tmp_path):
    lengths = {"chr1": 16_569, "chrM": 16_571}
    query = [*calls_on("chr1", 40), *calls_on("chrM", 4, 12)]
    with pytest.raises(InputError, match="contig chrM has 16,571 bases"):
        with_lengths(tmp_path, query, lengths)
    (tmp_path / "bed").write_text("1\t0\t9000\n")
    for options in ({"locations": "1"}, {"confident": tmp_path / "bed"}):
        assert totals(with_lengths(tmp_path, query, lengths, **options)) == (1, 1, 39, 0)
    lone = with_lengths(tmp_path, [*calls_on("chr1", 40), *calls_on("chrM", 0, 1)], lengths)
    assert lone.runinfo["query"]["skipped"] == {"ref_mismatch": 1}


def test_an_excerpts_careless_header(run):
    careless = run(truth=FILES["truth"].replace("length=300", "length=1000"))
    assert totals(careless) == TOTALS
    assert "1,000 bases here but 300" in careless.warnings[0]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (["|0|1:a,b", "|0|1:a,b", "|0|1:c,d", "|1|0:c,d"], (2, 1)),
        (["0|1:a,b", "1|0:b,a", "0|1:a,b", "1|0:b,a"], (3, 0)),
        (["|0/1:a,.", "/1|0:.,a", "|0/1:a,.", "|1/0:a,."], (3, 1)),
        (["0|1:.", "/1|0:.", "|1/0:.", "|0|1:."], (1, 0)),
    ],
)
def test_phase_sets_of_vcf_4_4(tmp_path, query, expected):
    truth = [f"{8 * n + 1} A G 0|1" for n in range(4)]
    lines = [f"chr1\t{8 * n + 1}\t.\tA\tG\t9\t.\t.\tGT:PSL\t{gt}" for n, gt in enumerate(query)]
    result = compare_records(tmp_path, "ACGT" * 9, truth, lines)
    phasing = result.runinfo["phasing"]
    assert (totals(result), (phasing["pairs"], phasing["switches"])) == ((4, 4, 0, 0), expected)


def test_a_contig_with_colons_in_braces(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "HLA-A*01:01"
    both = [f"{name}\t{pos}\t.\tA\tC\t9\t.\t.\tGT\t0/1" for pos in (5, 29)]
    contigs, place = {name: "ACGT" * 9, "HLA-A*01": "ACGT"}, f"{{{name}}}:1-9"
    result = compare_records(tmp_path, contigs, both, both, locations=place)
    assert totals(result) == (1, 1, 0, 0)
    assert "TP" in str(varmatch.explain(result, place, "ref.fa"))
    assert main([*VCFEVAL, "--no-roc", "--region", f"{{{name}}}:1+9"]) == 0
    assert Path("out/summary.txt").read_text().split()[-7:-3] == ["1", "1", "0", "0"]
