"""Every command reads lines through one scanner, so all accept and refuse the same files."""

import gzip

import pytest

from tests.support.clean_run import FILES, QUERY, vcf
from tests.support.file_forms import bgzip
from tests.support.inputs import TITLES
from varmatch.cli import main

TRIO_TITLES = f"{TITLES}\tDAD\tMOM"
LINES = [f"{line}\t0/1:9\t0/0:9" for line in QUERY]
COMMANDS = {
    "compare": "compare good calls -r ref -o run --ci-alpha 0"
    " --truth-sample SAMPLE --query-sample {sample}",
    "vcfeval": "vcfeval -b good -c calls -t ref -o folder -m annotate --sample SAMPLE,{sample}",
    "stats": "stats calls --sample {sample}",
    "normalize": "normalize calls -r ref -o out.vcf --split",
    "mendelian": "mendelian calls --pedigree ped --par none",
}


def trio(*middle, titles=TRIO_TITLES):
    """The middle lines start at line 11."""
    return vcf([LINES[0], *middle, LINES[-1]]).replace(TITLES, titles, 1).encode()


def columns(line, count):
    return "\t".join(line.split("\t")[:count])


GOOD = trio(LINES[1])
COLUMNS, ZERO, CUT = "tab-separated columns", "zero byte", "cut short"
DAMAGED = {
    "zeros in INFO": (trio(LINES[1].replace("DP=", "DP=\0\0")), 11, ZERO),
    "a zero in another sample": (trio(LINES[1] + "\0"), 11, ZERO),
    "a zero in a comment": (trio("#\0"), 11, ZERO),
    "zeros in the header": (GOOD.replace(b"Low", b"\0\0"), 2, ZERO),
    "zeros at the end": (GOOD + bytes(512), 13, ZERO),
    "a column more": (trio(LINES[1] + "\t0/1"), 11, COLUMNS),
    "a sample less": (trio(columns(LINES[1], 11)), 11, COLUMNS),
    "no samples": (trio(columns(LINES[1], 8)), 11, COLUMNS),
    "no INFO": (trio(columns(LINES[1], 7)), 11, COLUMNS),
    "no contig": (trio(LINES[1].removeprefix("chr1")), 11, COLUMNS),
    "spaces": (trio(LINES[1].replace("\t", " ")), 11, COLUMNS),
    "a second header": (trio("##fileformat=VCFv4.2", TRIO_TITLES), 12, "a second header"),
    "cut between samples": (GOOD[:-7], 12, CUT),
    "cut in the last sample": (GOOD[:-3], 12, CUT),
    "cut in the header": (GOOD[:60], 3, CUT),
    "cut gzip": (gzip.compress(GOOD)[:-3], None, "the compressed data is"),
    "cut BGZF": (bgzip(GOOD)[:-28], None, "the compressed data is"),
}
WHOLE = {
    "plain": GOOD,
    "blank lines and comments": trio("", "# a note", " \t", LINES[1]),
    "trailing blanks": trio(LINES[1] + " \t\t"),
    "CRLF": GOOD.replace(b"\n", b"\r\n"),
    "empty last samples": trio(columns(LINES[1], 10) + "\t\t"),
    "no final newline": GOOD[:-1],
    "one unusable record": trio(LINES[1].replace("200", "2e2", 1), *LINES[2:-1]),
}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs one on some bytes, for its exit status and its standard error."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "good").write_bytes(GOOD)
    (tmp_path / "ref").write_text(FILES["reference"])
    (tmp_path / "ped").write_text("family SAMPLE DAD MOM 2 0\n")

    def command(name, data, sample="SAMPLE", *flags):
        (tmp_path / "calls").write_bytes(data)
        status = main([*COMMANDS[name].format(sample=sample).split(), *flags])
        return status, capsys.readouterr().err

    return command


@pytest.mark.parametrize("damage", DAMAGED)
def test_all_refuse_damage_in_the_same_words(command, damage):
    data, line, words = DAMAGED[damage]
    [(status, message)] = {command(name, data) for name in COMMANDS}
    assert status == 1 and words in message
    assert message.startswith(f"varmatch: error: calls{f', line {line}' if line else ''}: ")


@pytest.mark.parametrize("form", WHOLE)
def test_all_accept_what_is_whole(command, form):
    statuses = {name: command(name, WHOLE[form])[0] for name in COMMANDS}
    assert statuses == dict.fromkeys(COMMANDS, 0)


def test_all_refuse_genotypes_under_a_header_without_samples(command):
    data = trio(titles=columns(TITLES, 8))
    [(status, message)] = {command(n, data, "ALT") for n in COMMANDS if n != "mendelian"}
    assert status == 1 and "line 10" in message and COLUMNS in message


@pytest.mark.parametrize("name", ["compare", "vcfeval", "stats"])
def test_a_line_may_lack_its_samples_where_no_genotype_is_read(command, name):
    flags = ["--mode", "UVT"] * (name == "compare")
    assert command(name, DAMAGED["no samples"][0], "ALT", *flags)[0] == 0
