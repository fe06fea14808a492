"""The largest real inputs work, and what is past a limit is refused in little memory."""

import os
import resource
import subprocess

import pytest

import varmatch
from strata.errors import InputError
from strata.io import bgzf, textfile
from tests.support import clean_run
from tests.support.file_forms import bgzip
from tests.support.inputs import totals, vcf_text
from varmatch.metrics.regions import MAX_STRATA


def repeated(start, unit, size):
    """BGZF of `start` and then at least `size` bytes of `unit`, which is small on disk."""
    block = bgzf.compress(unit * (bgzf.BLOCK_SIZE // len(unit)))[0]
    return bgzip(start) + block * (size // bgzf.BLOCK_SIZE + 1) + bgzf.END_MARKER


def line(contig, pos, ref="A", alt="C"):
    return f"{contig}\t{pos}\t.\t{ref}\t{alt}\t9\t.\t.\tGT\t0/1"


def test_100000_contigs_with_strata(tmp_path, program):
    names = [f"scaffold{number}" for number in range(100_000)]
    result = clean_run.run(
        tmp_path,
        reference="".join(f">{name}\nGATTACA\n" for name in names),
        truth=vcf_text(line(name, 2) for name in names),
        query=vcf_text(line(name, 5 if name[-1] == "0" else 2) for name in reversed(names)),
        confident="".join(f"{name}\t0\t7\n" for name in names),
        stratum="".join(f"{name}\t0\t3\n" for name in names[::4]),
        threads=2,
    )
    assert totals(result) == (90_000, 90_000, 10_000, 10_000)
    row = result.stratified.query("Subset == 'middle' and Type == 'SNP' and Subtype == '*'").iloc[0]
    assert (row["TRUTH.TP"], row["TRUTH.FN"], row["Subset.Size"]) == (20_000, 5_000, 75_000)
    found = subprocess.check_output([program("tabix"), result.path(".vcf.gz"), names[-1]])
    assert found.count(b"\n") == 1


def test_a_contig_past_2_to_the_29_gets_a_csi_index(tmp_path, program):
    far = 2**29 + 1000
    clean_run.run(tmp_path, output=tmp_path / "run")
    result = clean_run.run(
        tmp_path,
        reference=repeated(b">wheat\n", b"A" * 79 + b"\n", far * 81 // 79),
        truth=vcf_text([line("wheat", 5), line("wheat", 2**29, "AAA", "A"), line("wheat", far)]),
        query=vcf_text(
            [line("wheat", 5), line("wheat", 2**29 + 9, "AAA", "A"), line("wheat", far)]
        ),
        confident=f"wheat\t0\t{far}\n",
        stratum=f"wheat\t{2**29}\t{far}\n",
        output=tmp_path / "run",
    )
    assert totals(result) == (3, 3, 0, 0)
    assert [path.suffix for path in tmp_path.glob("run.vcf.gz.*")] == [".csi"]
    query = [program("bcftools"), "query", "-f", "%POS\n", "-r", f"wheat:{2**29 + 2}-"]
    found = subprocess.check_output([*query, result.path(".vcf.gz")]).split()
    assert list(map(int, found)) == [2**29, 2**29 + 9, far]
    assert totals(varmatch.stratify(result, locations=f"wheat:{far}")) == (1, 1, 0, 0)


HEADER = clean_run.vcf([]).encode()
OVERSIZED = {
    "record": ("query", HEADER + b"chr1\t", b"A", "a line is longer than the limit of 256 MB"),
    "header": ("truth", b"", b"#" * 9999 + b"\n", "the header passes 256 MB"),
    "row": ("confident", b"", b"7", "a line is longer than the limit of 256 MB"),
    "contig": ("reference", b">chr1\n", b"A", "longer than the limit of 2,147,483,647 bases"),
}


@pytest.mark.parametrize("what", OVERSIZED)
def test_past_a_limit_the_refusal_needs_under_a_gigabyte(tmp_path, what):
    name, start, unit, words = OVERSIZED[what]
    paths = clean_run.write(tmp_path, **{name: repeated(start, unit, 2**31)})
    done = clean_run.command(
        [*clean_run.arguments(paths, tmp_path / "out" / "run"), "--threads", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.startswith(f"varmatch: error: {paths[name]}")
    assert words in done.stderr
    assert os.listdir(tmp_path / "out") == []


def test_too_many_header_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(textfile, "MAX_HEADER_LINES", 1000)
    with pytest.raises(InputError, match=r"line 1001: the header passes .* 1,000 lines"):
        clean_run.run(tmp_path, query="\n" * 2000)


def test_too_many_strata_are_refused_before_any_is_read(tmp_path):
    manifest = "".join(f"s{number}\treference\n" for number in range(MAX_STRATA + 1))
    with pytest.raises(InputError, match="4,001 strata, above the limit of 4,000"):
        clean_run.run(tmp_path, manifest=manifest)
