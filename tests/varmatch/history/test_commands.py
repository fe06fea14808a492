import json
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from tests.support.history import environment, sample_run
from varmatch.cli import main, options
from varmatch.history import Store


@pytest.fixture(autouse=True)
def own_default_store(tmp_path, monkeypatch):
    monkeypatch.delenv("VARMATCH_STORE", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


def test_a_run_is_added_listed_shown_marked_exported_and_removed(capsys, tmp_path):
    def runs(*words, status=0):
        assert main(["runs", *map(str, words)]) == status
        return capsys.readouterr().out

    assert runs("list", "--json") == "[]\n"
    flags = "--name", "[b]night", "--label", "a=b=c", "--time", "2026-03-01", "--not-accepted"
    assert runs("add", sample_run().prefix, *flags) == "1\n"
    assert (tmp_path / "varmatch" / "runs.db").exists()
    assert "[b]night" in runs("list", "--label", "a=b=c")
    assert "[b]night" not in runs("list", "--accepted")
    runs("accept", 1)
    shown = json.loads(runs("show", 1, "--json"))
    assert (shown["accepted"], shown["time"]) == (True, "2026-03-01T00:00:00Z")
    assert f"{sample_run().summary['METRIC.Recall'][0]:.6f}" in runs("show", 1)
    runs("show", 1, "--stratum", "typo", status=2)
    runs("accept", 1, "--clear")
    assert "[b]night" in runs("list", "--not-accepted")
    assert runs("export", 1, "-o", tmp_path) == f"{tmp_path}/b_night\n"
    runs("remove", 1)
    runs("show", 1, status=1)


def test_reading_a_mistyped_store_creates_none(tmp_path, capsys):
    assert main(["runs", "list", "--store", str(tmp_path / "typo.db")]) == 1
    assert "no store here" in capsys.readouterr().err
    assert not (tmp_path / "typo.db").exists()


def test_the_storing_flags_add_each_query():
    @click.command()
    @options.storing
    def command(**flags):
        with options.storage(flags) as add:
            assert flags == {}
            add({"a": sample_run(0), "b": sample_run(1)})

    assert CliRunner().invoke(command, []).exit_code == 0
    assert CliRunner().invoke(command, ["--run-name", "n"]).exit_code == 2
    words = ["--store", "--run-name", "n", "--run-label", "k=v"]
    assert CliRunner().invoke(command, words).exit_code == 0
    with Store() as store:
        found = sorted((run.name, run.pipeline, run.labels) for run in store.runs())
    assert found == [(f"n.{own}", own, {"k": "v", "query": own}) for own in "ab"]


def test_a_recorded_command_line_has_no_password():
    words = ["--store=postgresql://me:p@ss@db/x", "postgresql://db:5432/x?password=p&a=b", "a:b@c"]
    hidden = ["--store=postgresql://me:***@db/x", "postgresql://db:5432/x?password=***&a=b"]
    assert options.without_passwords(words) == [*hidden, "a:b@c"]


@pytest.mark.parametrize(
    ("module", "words", "extra"),
    [
        ("sqlalchemy", "runs list", "service"),
        ("fastapi", "serve", "service"),
        ("psycopg", "runs list --store postgresql:///x", "postgres"),
    ],
)
def test_a_missing_extra_is_named(module, words, extra):
    script = f"import sys, varmatch.cli as c; sys.modules[{module!r}] = None; sys.exit(c.main())"
    command = [sys.executable, "-c", script, *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.returncode == 1
    assert f"pip install 'varmatch[{extra}]'" in done.stderr
