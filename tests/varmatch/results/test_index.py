"""The annotated VCF's index, queried through htslib and compared with a scan of the file."""

import gzip
import subprocess
from random import Random

import pysam
import pytest

import varmatch
from tests.support.cases import Case, lines, write_cases
from tests.support.edits import Record
from tests.support.inputs import vcf_text

UNIT = "ACGT"


def records(random, length, count):
    """SNPs, and deletions that cross the edges of the index's bins."""
    edges = [edge for shift in (14, 17, 20, 23, 26, 29) if (edge := 1 << shift) < length - 9000]
    places = {*edges, *(4 * random.randrange(1, length // 4 - 2500) for _ in range(count))}
    deletions = [Record(edge - 3999, UNIT * 2000, "A", "0/1") for edge in edges]
    return [*deletions, *(Record(place + 1, "A", "G", "0/1") for place in sorted(places))]


def assert_queries_match_a_scan(random, path, index):
    with gzip.open(path, "rt") as file:
        rows = [line.rstrip("\n").split("\t") for line in file if not line.startswith("#")]
    spans = [(row[0], int(row[1]) - 1, int(row[1]) - 1 + len(row[3])) for row in rows]
    with pysam.TabixFile(str(path), index=str(index)) as indexed:
        assert sum(len(list(indexed.fetch(name))) for name in indexed.contigs) == len(rows)
        long = [span for span in spans if span[2] - span[1] > 1]
        for contig, *ends in long * 4 + random.sample(spans, 60):
            start = max(random.choice(ends) + random.choice([-20_000, -1, -1, 0, 1]), 0)
            end = start + random.choice([1, 2, 500, 40_000])
            expected = [
                row
                for row, (name, first, last) in zip(rows, spans, strict=True)
                if name == contig and first < end and start < last
            ]
            assert [line.split("\t") for line in indexed.fetch(contig, start, end)] == expected


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    random = Random(1)
    sizes = {"long": (1_200_000, 12_000), "empty": (40, 0), "short": (40_000, 30)}
    cases = {
        name: Case(UNIT * (length // 4), *(records(random, length, count) for _ in range(2)))
        for name, (length, count) in sizes.items()
    }
    return varmatch.compare(*write_cases(tmp_path_factory.mktemp("tbi"), cases), ci_alpha=0)


def test_tabix_queries(result):
    assert_queries_match_a_scan(Random(2), result.path(".vcf.gz"), result.path(".vcf.gz.tbi"))


def test_bcftools_reads_the_file_and_the_counts_in_its_index(result, program):
    def bcftools(*words):
        command = [program("bcftools"), *words, result.path(".vcf.gz")]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert done.stderr == ""
        return [line.split("\t") for line in done.stdout.splitlines()]

    contigs = [row[0] for row in bcftools("view", "-H")]
    assert {row[0]: int(row[2]) for row in bcftools("index", "--stats")} == {
        name: contigs.count(name) for name in ("long", "short")
    }


def test_a_contig_too_long_for_tabix_gets_a_csi_index(tmp_path):
    def block(text):
        with pysam.BGZFile(str(tmp_path / "block"), "wb") as file:
            file.write(text.encode())
        return (tmp_path / "block").read_bytes()[: -28 if text else None]

    random, blocks = Random(3), 8_400
    length = blocks * 64_000
    assert length > 1 << 29
    bases = block((UNIT * 16 + "\n") * 1000) * blocks
    (tmp_path / "ref.fa.gz").write_bytes(block(">wheat\n") + bases + block(""))
    calls = tmp_path / "calls.vcf"
    calls.write_text(vcf_text(lines("wheat", records(random, length, 3_000))))
    run = varmatch.compare(calls, calls, tmp_path / "ref.fa.gz", ci_alpha=0)
    assert not run.path(".vcf.gz.tbi").exists()
    assert_queries_match_a_scan(random, run.path(".vcf.gz"), run.path(".vcf.gz.csi"))
