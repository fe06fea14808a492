"""What `varmatch report` takes and refuses, and what the page ranks."""

import gzip
import json
import random
import shutil
import subprocess
import sys

import pytest

import varmatch
from varmatch.cli import main
from varmatch.reporting.page import report
from varmatch.reporting.runs import read_run
from varmatch.reporting.strata import stratify

TITLES = "Type,Subset,Filter,TRUTH.TP,TRUTH.FN,QUERY.TOTAL,QUERY.FP,QUERY.UNK"


def table(path, strata):
    """SNP counts in hap.py's columns, from (found, missed) by stratum."""
    rows = [
        f"SNP,{name},{kind},{found},{missed},{found},0,0"
        for name, (found, missed) in strata.items()
        for kind in ("ALL", "PASS")
    ]
    path.write_text("\n".join([TITLES, *rows]) + "\n")
    return path


def copy_of(run, folder):
    for path in run.prefix.parent.glob(f"{run.prefix.name}.*"):
        shutil.copy(path, folder / path.name.replace(run.prefix.name, "run"))
    return folder / "run"


def test_a_tiny_stratum_does_not_lead(tmp_path):
    counts = {
        "*": (9900, 100),
        "tiny": (0, 3),
        "large": (950, 50),
        "clean": (5000, 0),
        "none": (0, 0),
    }
    rows = stratify(read_run(table(tmp_path / "a.csv", counts))).rows[:3]
    assert [(row.name, row.excess) for row in rows] == [
        ("large", 40),
        ("tiny", 2.97),
        ("clean", -50),
    ]


def test_families_of_strata_get_a_panel_with_their_complement(tmp_path):
    counts = {"*": (990, 10), "similar_l100_d1": (92, 8), "dense_50bp": (9, 1), "exons": (9, 0)}
    assert not stratify(read_run(table(tmp_path / "a.csv", counts))).panels  # They would repeat.
    counts |= {f"gene{n}": (9, 0) for n in range(6)}
    counts["lowcomplexity_or_gc_or_similar"] = 90, 9
    panels = stratify(read_run(table(tmp_path / "a.csv", counts))).panels
    assert list(panels) == ["Similar against unique sequence", "Dense variants"]
    rows = panels["Similar against unique sequence"][0].rows
    assert [(row.name, row.score.fn) for row in rows] == [
        ("similar_l100_d1", 8),
        ("Everywhere else", 2),
    ]


def test_low_recall_in_a_bare_table_suggests_an_exome(tmp_path):
    assert "an exome" in report(table(tmp_path / "a.csv", {"*": (20, 980)}))
    assert "an exome" not in report(table(tmp_path / "a.csv", {"*": (980, 20)}))


def test_errors_that_a_table_does_not_divide_are_not_called_spurious(tmp_path, run):
    assert "Spurious" not in report(table(tmp_path / "a.csv", {"*": (9, 1)}))
    assert "Spurious" in report(shutil.copy(run.path(".summary.csv"), tmp_path / "b.csv"))


def test_baselines_are_shown_if_the_run_has_them(example, run):
    own = varmatch.compare(example.truth, example.query, example.reference, baselines=True)
    page = own.path(".html").read_text()
    for row in own.runinfo["baselines"]:
        assert f'{row["Method"]}</td><td data-value="{row["TRUTH.TP"]}">' in page
    assert "by haplotype gains" not in run.path(".html").read_text()


def test_thousands_of_strata_stay_within_the_size(tmp_path, run):
    counts = {"*": (4_000_000, 50_000)} | {f"{'x' * 60}{n}": (100_000, n) for n in range(1600)}
    path = table(tmp_path / "many.extended.csv", counts)
    shutil.copy(run.path(".roc.all.csv.gz"), tmp_path / "many.roc.all.csv.gz")
    for page in (report(path), report([path] * 3)):
        assert len(page.encode()) < 2e6 and "more rows are in" in page


def test_the_command_repeats_the_page_of_compare(rivals, tmp_path):
    prefix, out = rivals["good"].prefix.with_name("all"), tmp_path / "new" / "page.html"
    assert main(["report", str(prefix), "-o", str(out)]) == 0
    assert out.read_bytes() == prefix.with_name("all.html").read_bytes()


def test_runs_are_told_apart_and_unlike_ones_are_pointed_out(run, tmp_path):
    narrowed = varmatch.stratify(run, locations="chr1", output=tmp_path / "b" / run.prefix.name)
    page = report([run, narrowed])
    assert f"b/{run.prefix.name}" in page and "not like for like" in page
    assert "not like for like" not in report([run, run])


def test_a_summary_alone_gives_the_same_totals(run, tmp_path):
    alone = read_run(shutil.copy(run.path(".summary.csv"), tmp_path / "alone.csv"))
    for name in ("SNP", "INDEL"):
        assert alone.score(name) == read_run(run.prefix).score(name)


def test_the_default_path_imports_no_heavy_package(run):
    code = (
        "import sys; from varmatch.reporting.page import report; report(sys.argv[1]);"
        "sys.exit(bool({'pandas', 'scipy', 'pysam'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code, run.prefix], check=True)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (None, "there is no finished run here"),
        ("a,b\n1,2\n", "is no column Type"),
        (f"{TITLES}\nSNP,*,PASS,1", "not a whole CSV table"),
        (f"{TITLES}\nSNP,*,PASS,1,-1,1,0,0", "which is not a count"),
        (f"{TITLES}\nsnp,*,PASS,1,1,1,0,0", "neither SNP nor INDEL"),
        (f"{TITLES}\nSNP,exons,PASS,1,1,1,0,0", "lacks the ALL and PASS rows"),
        (f"{TITLES}\nSNP,*,PASS,1,,1,0,0", "a count is missing"),
    ],
)
def test_a_bad_table_is_one_message_and_no_page(tmp_path, capsys, text, complaint):
    if text:
        (tmp_path / "a.csv").write_text(text)
    assert main(["report", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.html")]) == 1
    assert complaint in capsys.readouterr().err and not (tmp_path / "a.html").exists()


def test_the_page_does_not_replace_its_table(tmp_path):
    path = table(tmp_path / "a.csv", {"*": (9, 1)})
    with pytest.raises(varmatch.InputError, match="would replace"):
        report(path, path)


def slots(value):
    """Every (container, key) in some JSON, but for the tails of long lists."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield value, key
            yield from slots(value[key])


@pytest.mark.parametrize("suffix", [".runinfo.json", ".details.json.gz"])
def test_a_wrong_value_is_shown_as_text_or_refused(run, tmp_path, suffix):
    prefix, rng = copy_of(run, tmp_path), random.Random(1)
    path, opener = tmp_path / f"run{suffix}", gzip.open if suffix.endswith("gz") else open
    with opener(path, "rt") as file:
        content = json.load(file)
    refused = 0
    for container, key in rng.sample(list(slots(content)), 25):
        kept, container[key] = container[key], rng.choice(["<wrong>"] * 3 + [None, -1, [], 1e400])
        with opener(path, "wt") as file:
            json.dump(content, file)
        container[key] = kept
        try:
            assert "<wrong>" not in report(prefix)
        except varmatch.InputError:
            refused += 1
    assert 0 < refused < 25
