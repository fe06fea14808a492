"""An SDF serves every command as its FASTA does."""

from pathlib import Path

import pytest

from strata.io.fasta import Reference
from tests.support.sdf import write_sdf
from varmatch.cli import main
from varmatch.simulate import simulate


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(simulate(tmp_path, contigs=2, length=10_000).truth.parent)
    with Reference("reference.fa") as fasta:
        genome = {name: fasta.fetch(at).tobytes().decode() for at, name in enumerate(fasta.names)}
    write_sdf(Path("reference.sdf"), genome, limit=7000)

    def printed(words):
        assert main(words.split()) == 0
        return capsys.readouterr().out

    return printed


def test_commands_give_the_same_results(run):
    said = {}
    for form in ("fa", "sdf"):
        said[form] = [
            run(f"compare truth.vcf query.vcf -r reference.{form} -o {form}"),
            run(f"explain {form} chr1:2000-4000 -r reference.{form}"),
            run(f"normalize query.vcf -r reference.{form} --decompose"),
        ]
        run(f"strata build reference.{form} -o built-{form} --no-similar")
        said[form] += (path.read_bytes() for path in sorted(Path(f"built-{form}").glob("*.gz")))
    assert said["sdf"] == said["fa"]
    Path("reference.fa").unlink()
    assert "reference" not in run("gate sdf --baseline fa")


def test_a_batch_notices_a_change_inside_it(run, capsys):
    Path("sheet.csv").write_text(
        "name,truth,query,reference\na,truth.vcf,query.vcf,reference.sdf\n"
    )
    run("batch sheet.csv -o cohort -j 1")
    written = Path("cohort/a.summary.csv").stat().st_mtime_ns
    run("batch sheet.csv -o cohort -j 1")
    assert Path("cohort/a.summary.csv").stat().st_mtime_ns == written
    data = Path("reference.sdf/seqdata1")
    data.write_bytes(data.read_bytes()[::-1])
    assert main(["batch", "sheet.csv", "-o", "cohort", "-j", "1"]) == 1
    assert "SDF is damaged" in "".join(capsys.readouterr())
