"""BCF written by bcftools gives the result of its VCF."""

import gzip
import hashlib
import subprocess

import pytest

from strata.errors import InputError
from tests.support.clean_run import FILES, QUERY, outputs, record, vcf, with_column
from tests.support.file_forms import bgzip, named_pipe
from tests.support.inputs import totals
from varmatch.vcf.bcf import narrow, open_vcf


@pytest.fixture
def as_bcf(program):
    def convert(text, *flags):
        data = text.encode() if isinstance(text, str) else text
        return subprocess.check_output([program("bcftools"), "view", "-Ob", *flags], input=data)

    return convert


@pytest.mark.parametrize("pack", [bytes, gzip.decompress], ids=["compressed", "plain"])
def test_from_a_file_and_from_a_pipe(run, clean, as_bcf, tmp_path, pack):
    truth, query = pack(as_bcf(FILES["truth"])), pack(as_bcf(FILES["query"]))
    with named_pipe(tmp_path / "pipe", query) as pipe:
        result = run(truth=truth, query=pipe)
    assert outputs(result) == outputs(clean)
    assert result.runinfo["query"]["sha256"] == hashlib.sha256(query).hexdigest()


@pytest.mark.parametrize("field", ["GQ", "DP"])
def test_scores(run, as_bcf, field):
    assert outputs(run(query=as_bcf(FILES["query"]), roc=field)) == outputs(run(roc=field))


def test_samples_of_mixed_ploidy_with_latin_1_names(run, clean, refusal, as_bcf):
    text = vcf(f"{line}\t0/0/1:." for line in QUERY).replace("\tSAMPLE", "\tSAMPLE\tZoë")
    query = as_bcf(text.encode("latin-1"))
    assert outputs(run(query=query, query_sample="SAMPLE")) == outputs(clean)
    assert "query, line" in refusal(query=query, query_sample="Zoë")


def test_without_records_or_samples(run, refusal, as_bcf):
    assert totals(run(query=as_bcf(vcf([])))) == (0, 0, 0, 7)
    sites = as_bcf(FILES["query"], "-G")
    assert "no genotypes" in refusal(query=sites)
    assert totals(run(query=sites, mode="UVT")) == (6, 6, 2, 1)


def test_missing_values(run, as_bcf):
    text = vcf([record("chr1", 100, "./1", qual="."), record("chr1", 400, ".", filters=".")])
    assert outputs(run(query=as_bcf(text))) == outputs(run(query=text))


def test_no_cut_inside_the_header_or_a_record_is_accepted(run, refusal, as_bcf):
    assert "end marker" in refusal(query=as_bcf(FILES["query"])[:-28])
    whole, shorter = (gzip.decompress(as_bcf(vcf(each))) for each in (QUERY, QUERY[:-1]))
    for cut in [4, 7, 9, 200, *range(len(whole) - 1, len(shorter) + 1, -3)]:
        with pytest.raises(InputError, match="BCF is truncated"):
            run(query=bgzip(whole[:cut]))


def test_only_what_is_read_is_decoded(tmp_path, as_bcf):
    lines = [f"{QUERY[0]}\t1/1:7", with_column(4, "<DEL>", f"{QUERY[1]}\t0/1:8")]
    (tmp_path / "two").write_bytes(as_bcf(vcf(lines).replace("\tSAMPLE", "\tSAMPLE\tOTHER")))
    with open_vcf(tmp_path / "two") as file:
        file.peek(1)
        narrow(file, 1, needs_info=False)
        rows = [line.split("\t")[7:] for _, line in file.lines() if line[0] != "#"]
    assert rows == [[".", "GT:GQ", ".", "1/1:7"], ["DP=200", "GT:GQ", ".", "0/1:8"]]


def test_real_call_sets_read_as_bcftools_prints_them(data, program, tmp_path):
    path, view = tmp_path / "calls.bcf", [program("bcftools"), "view", "--no-version"]
    sources = [data / "hg002/truth.vcf.gz", *(data / "na12878").glob("*.vcf.gz")]
    assert len(sources) > 4
    for source in sources:
        subprocess.run([*view, "-Ob", "-o", path, source], check=True)
        with open_vcf(path) as file:
            assert b"".join(file.blocks()) == subprocess.check_output([*view, path])
