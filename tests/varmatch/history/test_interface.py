"""A database and the service's URL behave alike."""

import http.server
import os
import shutil
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.history import TOKEN, environment, files_of, sample_run, write_table
from varmatch import InputError
from varmatch.history import NotStoredError, open_store
from varmatch.history.runs import content_digest

MAIN = {"branch": "main", "a&b": 'c=d "é"'}
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["sqlalchemy", "alembic", "pydantic", "pydantic_core", "httpx"]))
from varmatch.history import open_store
store = open_store()
store.remove(store.add(sys.argv[1]))
"""


def day(number):
    return datetime(2026, 3, number, tzinfo=UTC)


def test_a_night_is_added_judged_and_becomes_the_baseline(history, tmp_path):
    with pytest.raises(NotStoredError):
        history.last_accepted(MAIN)
    first = history.add(sample_run(0), labels=MAIN, version="1", time=day(1))
    night = {"labels": MAIN, "version": "2", "time": day(2), "accepted": False}
    second = history.add(sample_run(1), **night)
    assert history.add(sample_run(1), **night) == second
    assert (history.last_accepted(MAIN), history.verdict(second)) == (first, None)

    document = {"verdict": "accepted", "baseline": {"id": first}, "failures": [], "later": 1}
    history.set_verdict(second, {"verdict": "failed"}, False)
    history.set_verdict(second, document | {"changes": [], "strata": []}, True)
    assert history.verdict(second) == document
    run = history.run(second)
    assert (run.verdict, run.baseline, run.time, run.labels) == ("accepted", first, day(2), MAIN)
    assert (run.content, run.benchmark) == (
        content_digest(sample_run(1)),
        history.run(first).benchmark,
    )
    assert history.last_accepted(MAIN) == second
    assert history.last_accepted(MAIN, other_than=sample_run(1)) == first
    assert history.runs(verdict=["accepted", "failed"]) == history.runs(since=day(2)) == [run]
    assert len(history.runs(version=["1", "2"], labels={"branch": ["main", "x"]})) == 2
    assert files_of(history.export(second, tmp_path / "out")) == files_of(sample_run(1))
    assert len(history.metrics(second, stratum=["left", "typo"], subtype="*")) == 4
    with pytest.raises(InputError, match="verdict is malformed"):
        history.set_verdict(second, {"verdict": "fine"}, False)
    assert history.run(second) == run


@pytest.mark.parametrize("time", [None, day(1)])
def test_an_edited_run_is_the_one_that_the_new_description_finds(history, time):
    run_id = history.add(sample_run(), labels={"a": "1", "b": "2"}, version="1", time=time)
    twin = history.add(sample_run(), labels={"a": "9"}, pipeline="p", time=time)
    run = history.edit(run_id, version="", pipeline="p", labels={"a": "3", "b": None, "c": ""})
    assert (run.version, run.pipeline, run.labels) == (None, "p", {"a": "3", "c": ""})
    assert history.add(sample_run(), labels=run.labels, pipeline="p", time=time) == run_id
    with pytest.raises(InputError, match=f"run {twin} is the same run"):
        history.edit(run_id, labels={"a": "9", "c": None})
    with pytest.raises(InputError, match="cannot be a label's key"):
        history.edit(run_id, labels={"a=b": "1"})
    assert history.run(run_id) == run


def test_a_table_is_imported_with_its_time_and_has_no_errors(history, tmp_path):
    table = write_table(tmp_path / "old.extended.csv", [("SNP", "*", "PASS", "*", 9, 1, 0)])
    os.utime(table, (day(1).timestamp(),) * 2)
    run = history.run(history.add(table))
    assert (run.name, run.source, run.time, run.benchmark) == ("old", "hap.py", day(1), None)
    with pytest.raises(NotStoredError, match="no list of errors"):
        history.error_table([run.id])
    with pytest.raises(NotStoredError, match="imported"):
        history.export(run.id, tmp_path / "out")
    with pytest.raises(NotStoredError):
        history.remove(run.id, 999_999)
    assert history.runs() == [run]


def test_a_time_in_the_future_is_warned_of(history, caplog):
    history.add(sample_run(), time=datetime.now(UTC))
    assert not caplog.text
    history.add(sample_run(), time=datetime.now(UTC) + timedelta(days=365))
    assert caplog.text.count("in the future") == 1
    history.last_accepted()
    assert caplog.text.count("in the future") == 2


def test_tokens_say_what_they_may_not_do(service, monkeypatch):
    monkeypatch.delenv("VARMATCH_TOKEN", raising=False)
    for token in ("the-token-of-grafana", "the-token-of-a-guest"):
        reader = open_store(f"{service}api/v1/", token=token)
        assert reader.runs() == []
        with pytest.raises(InputError, match="may only read"):
            reader.add(sample_run())
    for token, words in [(None, "needs a token"), (f"{TOKEN}x", "is wrong"), ("a b", "16 or more")]:
        with pytest.raises(InputError, match=words):
            open_store(service, token=token).runs()


def test_a_wrong_address_is_never_taken_for_an_empty_store(service):
    for url in (f"{service}elsewhere", service.replace("//", "//me:secret@"), "http://"):
        with pytest.raises(InputError) as caught:
            open_store(url, token=TOKEN).last_accepted()
        assert not isinstance(caught.value, NotStoredError)
        assert "secret" not in str(caught.value)


def test_a_run_too_large_is_not_sent(service, tmp_path):
    prefix = shutil.copytree(sample_run().prefix.parent, tmp_path / "copy") / "run"
    prefix.with_name("run.unproven.bed").write_bytes(bytes(9 << 20))
    with pytest.raises(InputError, match="limit of 8 MiB"):
        open_store(service, token=TOKEN).add(prefix)


def test_the_token_follows_no_redirect():
    asked = []

    class Moved(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(302)
            self.send_header("Location", "/login")
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Moved) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            with pytest.raises(InputError, match="302 Found, to /login"):
                open_store(f"http://127.0.0.1:{server.server_port}", token=TOKEN).run(1)
        finally:
            server.shutdown()
    assert asked == ["/api/v1/runs/1"]


def test_a_client_of_the_service_needs_no_extra(service):
    variables = environment(VARMATCH_STORE=service, VARMATCH_TOKEN=TOKEN)
    subprocess.run(
        [sys.executable, "-c", WITHOUT_EXTRAS, sample_run().prefix], env=variables, check=True
    )
