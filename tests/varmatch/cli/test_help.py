"""--help groups by purpose, and its examples run."""

import re
import shlex

from varmatch.cli import main
from varmatch.simulate import simulate


def examples(capsys, *words):
    assert main([*words, "--help"]) == 0
    text = capsys.readouterr().out
    found = re.findall(r"^  \$ (.*)$", text, re.MULTILINE)
    assert len(found) == len(re.findall(r"^[A-Z][^:]*:$", text, re.MULTILINE)) - 1
    return found


def test_every_group_has_an_example_that_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(simulate(tmp_path, contigs=1, length=20_000).truth.parent)
    (tmp_path / "sheet.csv").write_text(
        "name,truth,query,reference\na,truth.vcf,query.vcf,reference.fa\n"
    )
    for name in "abc":
        (tmp_path / f"{name}.vcf").symlink_to("query.vcf")
    first, *more = examples(capsys, "compare")
    commands = examples(capsys)
    earlier = commands[0].replace("results/run", "results/earlier")
    for line in [first, *(own.replace("...", first) for own in more), earlier, *commands]:
        assert main(shlex.split(line)[1:]) == 0, line
