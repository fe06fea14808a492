"""The commands of rtg other than vcfeval, checked with gzip and htslib."""

import gzip
import random
from pathlib import Path

import pysam
import pytest

from strata.io import bgzf
from strata.io.fasta import Reference
from tests.support.inputs import vcf_text
from varmatch.cli import main

TEXTS = {
    "a.vcf": vcf_text(["2 A C 0/1", "90000 A C 0/1"]),
    "a.bed": "chr1\t1\t2\nchr1\t89999\t90000\n",
}


@pytest.fixture
def rtg(tmp_path, monkeypatch, capfdbinary):
    """Gives what the command printed, or its error."""
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        assert main(["rtg", *words.split()]) == status
        return capfdbinary.readouterr()[bool(status)]

    return run


def files():
    return {path.name for path in Path().iterdir()}


def test_bgzip_keeps_every_byte(rtg):
    data = b"\xff\xfe\r\n\0" + random.Random(1).randbytes(200_000)
    Path("x").write_bytes(data)
    assert gzip.decompress(rtg("bgzip -c -l 9 x")) == data
    assert rtg("bgzip -c --no-terminate x") + bgzf.END_MARKER == rtg("bgzip -c x")
    rtg("bgzip x")
    assert files() == {"x.gz"} and gzip.decompress(Path("x.gz").read_bytes()) == data
    Path("x").write_bytes(b"precious")
    assert b"exists already" in rtg("bgzip -d x.gz", 1)
    assert b"does not end in .gz" in rtg("bgzip -d x", 1)
    rtg("bgzip x.gz -d -f")
    assert files() == {"x"} and Path("x").read_bytes() == data


def test_a_cut_file_is_neither_indexed_nor_lost(rtg):
    Path("a.vcf.gz").write_bytes(bgzf.compress(TEXTS["a.vcf"].encode())[0])
    assert b"truncated" in rtg("index a.vcf.gz", 1)
    assert b"truncated" in rtg("bgzip -d a.vcf.gz", 1)
    assert files() == {"a.vcf.gz"}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("start", ["bgzip", "plain", "gzip"])
def test_index(rtg, name, start):
    text = TEXTS[name].encode()
    given = Path(name + ".gz" * (start == "gzip"))
    given.write_bytes(gzip.compress(text) if start == "gzip" else text)
    assert b"not in bgzip format" in rtg(f"index {given}", 1)
    if start == "bgzip":
        rtg(f"bgzip {name}")
    rtg(f"index -f {name[2:]} {name}.gz" if start == "bgzip" else f"index --force {given}")
    assert files() == {f"{name}.gz", f"{name}.gz.tbi"}
    with pysam.TabixFile(f"{name}.gz") as file:
        assert list(file.fetch("chr1", 80_000, 95_000)) == TEXTS[name].splitlines()[-1:]


def test_index_of_reads_and_of_unsorted_records(rtg):
    with pysam.AlignmentFile("a.bam", "wb", reference_names=["c"], reference_lengths=[9]):
        pass
    rtg("index a.bam")
    with pysam.AlignmentFile("a.bam") as reads:
        assert reads.has_index()
    Path("b.vcf").write_text(vcf_text(["90000 A C 0/1", "2 A C 0/1"]))
    assert b"sorted VCF" in rtg("index --force b.vcf", 1)
    assert files() == {"a.bam", "a.bam.bai", "b.vcf.gz"}


def test_format(rtg):
    Path("a.fa").write_text(f">one x\n{'acgtR' * 50}\n>one_alt\nAC\n")
    Path("b.fa.gz").write_bytes(gzip.compress(b">two\nGG\n"))
    Path("list").write_text("# The rest\nb.fa.gz\n\n")
    said = rtg("format -f fasta a.fa -o ref.sdf -I list --exclude _alt")
    assert b"RTG Tools cannot" in said and Path("ref.sdf/done").exists()
    with Reference("ref.sdf") as reference:
        assert reference.names == ["one", "two"]
        assert [reference.fetch(index).tobytes() for index in (0, 1)] == [b"ACGTR" * 50, b"GG"]
    assert b"exists already" in rtg("format -o ref.sdf a.fa", 1)
    assert b"earlier file" in rtg("format -o new a.fa a.fa", 1)
    for flags in ("-f fastq", "-p", "--duster"):
        rtg(f"format -o new a.fa {flags}", 2)
    assert "new" not in files()


def test_other_commands_are_refused_with_what_to_use(rtg):
    assert b"varmatch stats" in rtg("RTG_MEM=4G vcfstats a.vcf", 2)
    assert b"RTG Tools itself" in rtg("cnveval", 2)
    assert b"--template" in rtg("help vcfeval")
    assert b"bgzip" in rtg("")
