"""Input that would give wrong numbers is refused with its file, line, cause and remedy."""

import gzip
import random

import pytest

from strata.errors import InputError
from tests.support import clean_run
from tests.support.clean_run import CONTIGS, FILES, QUERY, record, vcf, with_column
from tests.support.file_forms import bgzip
from tests.support.inputs import TITLES

FAULTS = [
    (with_column(0, ""), "columns"),
    (with_column(7, "DP=" + "\0" * 4096 + "7"), "zero byte"),
    (QUERY[0] + "\t1/1", "columns"),
    (QUERY[0].rpartition("\t")[0], "columns"),
    (QUERY[0].replace("\t", " "), "columns"),
    (TITLES, "a second header"),
]


@pytest.mark.parametrize(("line", "words"), FAULTS, ids=[words for _, words in FAULTS])
def test_a_damaged_line(refusal, line, words):
    message = refusal(query=vcf([QUERY[1], "", line, QUERY[2]]))
    assert message.startswith("query, line 12: ")
    assert words in message


def test_the_command_exits_1_with_one_line(tmp_path):
    paths = clean_run.write(tmp_path, truth=vcf([with_column(0, "\x1b[2Jx")]))
    done = clean_run.command(clean_run.arguments(paths, tmp_path / "out" / "run"), text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith(f"varmatch: error: {paths['truth']}: none of its contigs")
    assert done.stderr[:-1].isprintable()
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("pack", [gzip.compress, bgzip])
def test_a_damaged_compressed_file(refusal, name, pack):
    data = pack(FILES[name].encode())
    for spoiled in (data[:-28], data[:-3], data[:22] + bytes([data[22] ^ 4]) + data[23:]):
        assert refusal(**{name: spoiled}).startswith(f"{name}: the compressed data is")


def test_no_cut_inside_a_line_of_a_plain_vcf_goes_unnoticed(run):
    text = FILES["query"]
    titles = text.index("#CHROM")
    cuts = [5, titles, *range(titles + 1, titles + len(TITLES) + 1, 3)]
    accepted = []
    for cut in [*cuts, *range(len(text) - len(QUERY[-1]), len(text))]:
        try:
            result = run(query=text[:cut])
        except InputError:
            continue
        assert "cut short" in result.warnings[0]
        accepted.append(text[:cut].rpartition("\t")[2])
    assert [end for end in accepted if "/" in end or end.isdigit()] == ["1/1:3", "1/1:33"]


def test_a_cut_is_seen_when_genotypes_are_ignored(refusal):
    query = FILES["query"].removesuffix("0\tGT:GQ\t1/1:33\n")
    assert "line 18: the file ends in" in refusal(query=query, query_sample="ALT", mode="UVT")


def test_a_block_of_zeros_in_place_of_the_headers_end(refusal):
    text = FILES["query"]
    assert "line 2: the line holds a zero" in refusal(query=text[:30] + "\0" * 512 + text[542:])


def test_a_block_of_zeros_in_a_bed(refusal):
    assert "line 2" in refusal(confident="chr1 1 9\nchr1 10 80 a" + "\0" * 512 + "b\n")


@pytest.mark.parametrize(
    ("place", "content", "words"),
    [
        ("confident", FILES["reference"], "this is a FASTA file"),
        ("confident", FILES["truth"], "this is a VCF file"),
        ("confident", "\n".join(QUERY), "is not an interval"),
        ("confident", FILES["manifest"], "is not an interval"),
        ("confident", "", "no intervals"),
        ("stratum", bgzip(FILES["truth"].encode()), "this is a VCF file"),
        ("query", FILES["reference"], "a FASTA file, not a VCF"),
        ("query", FILES["confident"], "not a VCF"),
        ("query", "chr1\t1\t9\tname\t0\t+\t1\t9\t0\t1\t8\t0\n", "not a VCF"),
        ("query", "#chrom\tstart\tend\n", "not a whole VCF"),
        ("query", FILES["query"].replace("REF\tALT", "ALT\tREF"), "not a whole VCF"),
        ("query", bgzip(b"BAM\1" + random.Random(1).randbytes(999)), "not a VCF"),
        ("query", "", "the file is empty"),
        ("query", bgzip(b""), "the file is empty"),
        ("reference", FILES["truth"], "not a FASTA"),
        ("manifest", FILES["confident"], "does not exist"),
    ],
    ids=lambda value: value if len(value) < 24 and isinstance(value, str) else "",
)
def test_the_wrong_kind_of_file(refusal, place, content, words):
    message = refusal(**{place: content})
    assert message.startswith(place)
    assert words in message


def test_another_build_by_its_refs(refusal):
    shifted = "".join(f">{name}\nA{bases[:-1]}\n" for name, bases in CONTIGS.items())
    assert "builds probably differ" in refusal(reference=shifted)


def test_a_tenth_of_wrong_refs_is_another_build(run, refusal):
    right = [record("chr1", pos) for pos in range(1, 101)]
    wrong = [with_column(3, line.split("\t")[4] + "A", line) for line in right]
    assert "query, line 10: REF differs" in refusal(query=vcf(wrong[:11] + right[11:]))
    result = run(query=vcf(right[:90] + wrong[90:]))
    assert result.runinfo["query"]["skipped"] == {"ref_mismatch": 10}
    assert "skipped 10 records with a REF that differs" in result.warnings[0]


def test_samples(refusal):
    joint = "\n".join([f"{TITLES}\tmother", *(f"{line}\t0/0" for line in QUERY), ""])
    assert "none is chosen. Give --truth-sample one of: SAMPLE, mother" in refusal(truth=joint)
    assert "no sample 'father'" in refusal(query=joint, query_sample="father")
    twins = joint.replace("mother", "SAMPLE")
    assert "more than one sample" in refusal(query=twins, query_sample="SAMPLE")


@pytest.mark.parametrize("field", ["VQSLOD", "INFO.GQ", "FORMAT.DP", "D"])
def test_a_score_field_that_no_record_has(refusal, field):
    message = refusal(roc=field)
    assert f"no record has the score field {field}" in message
    assert "FORMAT.GQ" in message


def test_genotypes_under_a_header_without_samples(refusal):
    query = FILES["query"].replace("\tFORMAT\tSAMPLE", "")
    assert "line 10" in refusal(query=query, mode="UVT")
