"""Each of som.py's flags does what it says, and its published tables come out."""

import csv
import json
from pathlib import Path

import pytest

from tests.support.file_forms import named_pipe
from tests.support.inputs import vcf_text, write_inputs
from varmatch.cli import main

REFERENCE = "GATTACAGCTTTTGACACACGTCAGGATCCA" * 8
COUNTS = ("total.truth", "total.query", "tp", "fp", "fn", "unk", "ambi")


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file))


@pytest.fixture
def sompy(tmp_path, monkeypatch):
    """Gives the counts by type."""
    monkeypatch.chdir(tmp_path)

    def run(truth, query, flags=""):
        write_inputs(tmp_path, REFERENCE, truth, [])
        Path("query.vcf").write_text(query if isinstance(query, str) else vcf_text(query))
        words = ["sompy", "truth.vcf", "query.vcf", "-r", "ref.fa", "-o", "query", *flags.split()]
        assert main(words) == 0
        rows = table("query.stats.csv")
        return {row["type"]: [int(row[name]) for name in COUNTS] for row in rows}

    return run


def test_alleles_match_whatever_the_genotype_or_spelling(sompy):
    truth = ["2 A C 0/0", "9 CT C 0/1", "22 TC GA 1/1", "53 TCA GG 0/1", "95 A C 0/1 9 low"]
    query = ["2 A C ./.", "12 TT T 0/0", "22 T G 0/1", "23 C A 0/1", "95 A C 0/1"]
    assert sompy(truth, query) == {
        "indels": [1, 1, 1, 0, 0, 0, 0],
        "SNVs": [1, 4, 1, 1, 0, 0, 0],
        "records": [4, 5, 3, 1, 1, 0, 0],
        "MNPs": [1, 0, 1, 0, 0, 0, 0],
        "others": [1, 0, 0, 0, 1, 0, 0],
    }
    assert table("query.stats.csv")[2]["precision"] == "0.8"


def test_regions_sort_only_the_unmatched_calls(sompy):
    truth = ["219 A C 0/1", "222 A G 0/1"]
    query = ["9 CT C 0/1", *(f"{pos} A C 0/1" for pos in (33, 64, 95, 126, 219))]
    Path("fp").write_text("chr1\t9\t10\n")
    Path("ambi").write_text("chr1\t0\t40\t1\tunk\nchr1\t60\t70\t2\tfp\nchr1\t90\t99\t3\tFP\n")
    for flags, (counts, size) in {
        "": ([5, 1, 0, 0], 248),
        "-f fp": ([5, 1, 0, 0], 1),
        "-f fp --count-unk --fp-region-size 50": ([1, 1, 4, 0], 50),
        "-f fp --count-unk -a ambi": ([2, 1, 1, 2], 10),
        "-f fp --count-unk -a ambi --ambi-fp": ([3, 1, 1, 1], 20),
        "-l chr1:30-220": ([4, 0, 0, 0], 191),
    }.items():
        assert sompy(truth, query, flags)["records"][3:] == counts
        assert table("query.stats.csv")[0]["fp.region.size"] == str(size)
    with named_pipe(Path("pipe"), Path("ambi").read_bytes()):
        assert (
            main(["sompy", "truth.vcf", "query.vcf", "-r", "ref.fa", "-o", "o", "-a", "pipe"]) == 1
        )


def test_filtered_and_duplicate_calls(sompy):
    truth = ["2 A C 0/1", "33 A C 0/1"]
    query = ["2 A C 0/1", "2 A C 0/1", "33 A C 0/1 9 low", "64 A C 0/1 9 low"]
    assert sompy(truth, query)["SNVs"][:5] == [2, 2, 1, 1, 1]
    flags = "-N -P -FN --feature-table hcc.mutect.snv --happy-stats"
    assert sompy(truth, query, flags)["SNVs"][:5] == [2, 3, 2, 1, 0]
    row = table("query.stats.csv")[0]
    names = "tp", "fp", "recall", "precision"
    assert [row[f"{name}.filtered"] for name in names] == ["1", "1", "0.5", "1.0"]
    summary = [list(row.values())[1:8] for row in table("query.summary.csv")]
    assert summary == [["SNP", "PASS", *"21110"], ["SNP", "ALL", *"22031"]]
    features = [list(row.values())[2:8] for row in table("query.features.csv")]
    assert features[1:] == [["33", "TP", *"AACC"], ["64", "FP", "A", "", "C", ""]]


def test_bins_follow_the_truth_and_then_the_tumour(sompy, capsys):
    truth = [
        f"chr1\t{pos}\t.\tA\tC\t.\t.\t{info}\tGT\t0/1"
        for pos, info in ((2, "X=0.1"), (33, "X=1"), (95, "."))
    ]
    calls = [f"chr1\t{pos}\t.\tA\tC\t.\t.\t.\tGT:AF\t0/0:0.6\t0/0:0" for pos in (2, 64)]
    query = vcf_text(calls).replace("SAMPLE", "TUMOR\tNORMAL")
    rows = sompy(
        truth, query, "--feature-table generic --bin-afs --af-binsize .5,.2 --af-truth I.X"
    )
    assert {name[5:]: own[:5] for name, own in rows.items() if name.startswith("SNVs.")} == {
        "0.000000-0.500000": [1, 1, 1, 0, 0],
        "0.500000-0.700000": [0, 1, 0, 1, 0],
        "0.700000-1.000000": [1, 0, 0, 0, 1],
    }
    assert "recall is too high" in capsys.readouterr().err
    columns = json.loads(Path("query.metrics.json").read_text())["metrics"][0]["data"]
    assert {own["id"]: own["values"] for own in columns}["fn"] == [own[4] for own in rows.values()]


@pytest.mark.parametrize("kind", ["snv", "indel"])
def test_the_published_tables(data, tmp_path, kind):
    folder = data / "somatic"
    words = ["sompy", folder / f"truth.{kind}s.vcf.gz", folder / f"strelka.{kind}s.vcf.gz", "-P"]
    words += ["-r", folder / "stub.fa.gz", "-f", folder / "fp.bed.gz", "-o", tmp_path / "out"]
    flags = f"--count-unk --feature-table hcc.strelka.{kind} --bin-afs --af-binsize 0.1"
    assert main([*map(str, words), *flags.split(), "--af-truth", "T_AF", "--happy-stats"]) == 0
    ours = {row["type"]: row for row in table(tmp_path / "out.stats.csv")}
    assert list(ours["records"])[:-1] == list(table(folder / f"sompy.{kind}s.stats.csv")[0])
    for row in table(folder / f"sompy.{kind}s_af.stats.csv"):
        for name in row.keys() - {"type", "sompyversion"}:
            expected = pytest.approx(float(row[name]), abs=1e-10)
            assert float(ours[row["type"]][name]) == expected, (row["type"], name)
    binned = next(row for row in table(tmp_path / "out.extended.csv") if row["Filter"] == "ALL")
    assert binned["Subset"] == "[0.00,0.10)"
    assert binned["QUERY.TOTAL"] == ours["records.0.000000-0.100000"]["total.query"]
