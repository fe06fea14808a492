"""What a gate says beyond pass and fail: doubts, improvements, the score, and which runs it saw."""

import json
from itertools import product
from random import Random
from xml.etree import ElementTree

import pytest

import varmatch
from strata import InputError
from varmatch.cli import main
from varmatch.gating.api import gate


def reports(prefix):
    return {kind: prefix.with_suffix(f".gate.{kind}").read_text() for kind in ("md", "html", "xml")}


def test_a_loss_of_too_few_is_shown_in_every_format_and_may_fail(lab):
    runs = lab.run(lab.truth[4:]), lab.run()
    result = gate(*runs, output=lab.folder / "x")
    assert result.passed and [own.variant_count for own in result.too_few] == [4, 4]
    for text in (str(result), *reports(lab.folder / "x").values()):
        assert "4 lost, 0 gained (p = 0.062, needs 0.025): too few to tell" in text
        assert "chr1:400" in text
    junit = ElementTree.parse(lab.folder / "x.gate.xml").getroot()
    assert (junit.get("failures"), junit.get("skipped")) == ("0", "2")
    facts = json.loads((lab.folder / "x.gate.json").read_text())
    assert facts["passed"] and [own["value"] for own in facts["too_few"]] == [1 / 16] * 2
    for setting, passes in ((True, False), (0.04, False), (0.05, True), (False, True)):
        assert gate(*runs, rules={"paired": {"fail_too_few": setting}}).passed == passes
    assert not gate(*runs, rules={"paired": {"min_effect": 0.05, "fail_too_few": True}}).too_few


def test_significant_improvements_are_reported(lab):
    worse = lab.run([*lab.truth[8:], lab.snp(150)])
    result = gate(lab.run(), worse, output=lab.folder / "x")
    assert result.passed and {own.measure for own in result.improvements} == {"recall"}
    assert [own.pos for own in result.improvements[0].variants] == list(range(100, 801, 100))
    for text in (str(result), *reports(lab.folder / "x").values()):
        assert "improve" in text.lower() and "0 lost, 8 gained (p = 0.0039)" in text


@pytest.mark.real_data
def test_freebayes_against_gatk4(data, tmp_path):
    folder = data / "na12878"
    run, baseline = (
        varmatch.compare(
            *(folder / "truth.vcf.gz", folder / f"{name}.vcf.gz", folder / "ref.fa.gz"),
            confident=folder / "region.bed",
        )
        for name in ("freebayes", "gatk4")
    )
    result = gate(run, baseline)
    assert result.passed and "too few to tell" in str(result).splitlines()[-1]
    assert ("INDEL", 7) in {(own.type, own.variant_count) for own in result.too_few}
    assert not gate(run, baseline, rules={"paired": {"fail_too_few": True}})


class TestScore:
    def run(self, lab, score):
        """`score` is given a quality that is better for true calls, with overlaps and ties."""
        random = Random(1)
        true = [(*own[:4], score(random.randint(20, 60)), "PASS") for own in lab.truth]
        false = [lab.snp(pos) for pos in range(150, 2150, 100)]
        false = [(*own[:4], score(random.randint(1, 30)), "PASS") for own in false]
        return lab.run(sorted(true + false)), [own[4] for own in true], [own[4] for own in false]

    def test_ranking_is_the_chance_that_a_true_call_outscores_a_false_one(self, lab):
        run, true, false = self.run(lab, lambda quality: "." if quality % 7 == 0 else quality)
        pairs = product(*([-1 if own == "." else own for own in side] for side in (true, false)))
        wins = sum((a > b) + (a == b) / 2 for a, b in pairs)
        rule = {"filter": "ALL", "min_ranking": 1}
        (failure,) = gate(run, run, rules={"rule": [rule]}).failures
        assert failure.value == pytest.approx(wins / len(true) / len(false))

    @pytest.mark.parametrize("score", [lambda quality: 100 - quality, lambda quality: "."])
    def test_a_ruined_score_fails_every_rule_and_a_rescaled_one_none(self, lab, score):
        baseline, ruined = self.run(lab, int)[0], self.run(lab, score)[0]
        limits = {"min_ranking": 0.9, "min_area": 0.95, "min_best_f1": 0.93}
        limits |= {f"max_{name}_drop": 0.01 for name in ("ranking", "area", "best_f1")}
        rules = {"rule": [limits]}
        assert {own.measure for own in gate(ruined, baseline, rules=rules).failures} == set(limits)
        assert gate(self.run(lab, lambda quality: quality * 3)[0], baseline, rules=rules)
        unruled = gate(ruined, baseline)
        assert unruled.passed and "max_ranking_drop" in unruled.warnings[0]

    def test_a_stratum_needs_a_curve(self, lab):
        strata, rules = {"a": lab.bed((0, 900))}, {"rule": [{"stratum": "a", "min_area": 0.9}]}
        with pytest.raises(InputError, match="--roc-regions"):
            gate(*[lab.run(strata=strata)] * 2, rules=rules)
        run = lab.run(lab.truth[3:], strata=strata, roc_regions=["a"])
        assert gate(run, run, rules=rules).failures[0].value == pytest.approx(6 / 9)


def test_stored_runs_are_taken_by_number_and_named(lab, capsys, monkeypatch):
    pytest.importorskip("sqlalchemy", reason="needs the service extra")
    monkeypatch.chdir(lab.folder)
    store = ["--store", "runs.db"]
    for run, version in ((lab.run(), "v<1>"), (lab.run(lab.truth[9:]), "v2")):
        words = [str(run.prefix), "--version", version, "--label", f"kit={version[:2]}k"]
        assert main(["runs", "add", *words, *store]) == 0
    assert main(["gate", "2", "--baseline", "1", *store]) == 3
    assert main(["gate", str(run.prefix), "--baseline", "1", "-o", "disk", *store]) == 3
    assert main(["report", "1", "2", "-o", "both.html", *store]) == 0
    texts = [*reports(lab.folder / "run-2").values(), *reports(lab.folder / "disk").values()]
    for text in (*texts, capsys.readouterr().out, (lab.folder / "both.html").read_text()):
        text = text.replace("\\", "").replace("&lt;", "<").replace("&gt;", ">")
        assert "version v<1>, kit=v<k" in text and "version v2, kit=v2k" in text
    assert main(["gate", "3", "--baseline", "1", *store]) == 1
    assert "no run 3" in capsys.readouterr().err


def test_no_report_for_people_has_an_absolute_path(lab):
    rules = {"rule": [{"must_find": lab.bed((0, 500))}]}
    runs = lab.run(lab.truth[9:]), lab.run()
    result = gate(*runs, rules=rules, output=lab.folder / "x", version="v7", labels={"a": "b"})
    for text in (str(result), *reports(lab.folder / "x").values()):
        assert lab.folder.name not in text.replace("\\", "") and "version v7, a=b" in text


def test_runs_of_one_name_are_told_apart(lab):
    runs = (varmatch.stratify(lab.run(), output=lab.folder / name / "x") for name in "ab")
    assert str(gate(*runs)).startswith("Run:      a/x\nBaseline: b/x\n")
