"""Signals, a full disk and an unwritable folder, met by the whole command."""

import os
import resource
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path

import pytest

import varmatch
from strata import tasks
from strata.io.textfile import TextFile
from tests.support import clean_run
from tests.support.inputs import totals
from varmatch.cli import main, stopping_on_signals


@pytest.fixture
def out(tmp_path):
    """Holds an earlier run, of an empty query."""
    paths = clean_run.write(tmp_path, query=clean_run.vcf([]))
    assert main(clean_run.arguments(paths, tmp_path / "out" / "run")) == 0
    return tmp_path / "out"


@pytest.fixture
def words(tmp_path, out):
    return [*clean_run.arguments(clean_run.write(tmp_path), out / "run"), "--threads", "2"]


@pytest.mark.parametrize(
    ("first", "number"), list(enumerate([signal.SIGINT, signal.SIGTERM, signal.SIGKILL]))
)
def test_a_signal_while_writing(in_child, at_step, contents, out, words, first, number):
    def child():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        at_step(step, out, lambda: os.kill(os.getpid(), number))
        return main(words)

    before = contents(out)
    for step in range(3 * first, 54, 9):  # noqa: B007 - the child reads it
        assert in_child(child) == (-number if number == signal.SIGKILL else 130)
        if number != signal.SIGKILL:
            assert {k: v for k, v in contents(out).items() if k != ".varmatch-lock"} == before
    assert main(words) == 0
    assert contents(out).keys() == before.keys()
    assert totals(varmatch.load(out / "run")) == clean_run.TOTALS


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_while_waiting_for_input(tmp_path, number):
    words = clean_run.arguments(clean_run.write(tmp_path, query=Path("-")), tmp_path / "out" / "r")
    with subprocess.Popen(
        [sys.executable, "-m", "varmatch", *words],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as child:
        child.stdin.write(b"#" * 500_000)  # More than a pipe holds, so the child is reading.
        child.send_signal(number)
        assert child.wait() == 130
        assert child.stderr.read().strip() == b"varmatch: error: interrupted."
    assert os.listdir(tmp_path / "out") == []


def test_a_signal_that_lands_in_a_finalizer_is_not_lost(in_child):
    class Finalized:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def child():
        with stopping_on_signals():
            Finalized()
            time.sleep(60)

    assert in_child(child) == 130


def test_an_ignored_signal_stays_ignored(in_child):
    def child():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        with stopping_on_signals():
            signal.raise_signal(signal.SIGHUP)

    assert in_child(child) == 0


def test_a_thread_that_waits_on_a_pipe_can_be_stopped():
    stop, (reader, writer) = threading.Event(), os.pipe()
    pool = ThreadPoolExecutor(1, initializer=tasks.watch, initargs=(stop.is_set,))
    with pool, open(writer, "wb") as sink:
        reading = pool.submit(TextFile, "a pipe", open(reader, "rb", 0))  # noqa: SIM115
        sink.write(b"#" * 500_000)
        stop.set()
        assert isinstance(reading.exception(60), CancelledError)


def test_a_disk_that_fills_at_any_size(in_child, contents, out, words):
    def child():
        sys.stderr = open(writer, "w")  # noqa: SIM115 - a file would be under the limit too
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        return main(words)

    before = contents(out)
    largest = max(map(len, before.values()))
    for size in (10, 100, 400, 1000, 3000, largest // 2, largest - 1):  # noqa: B007
        reader, writer = os.pipe()
        assert in_child(child) == 1
        os.close(writer)
        with open(reader) as errors:
            message = errors.read()
        assert message.startswith("varmatch: error: /")
        assert "File too large" in message
        assert ".partial" not in message
        assert contents(out) == before


def test_an_unwritable_folder(in_child, contents, out, words, capfd):
    def child():
        if os.geteuid() == 0:
            os.seteuid(65534)
        return main(words)

    before = contents(out)
    out.chmod(0o555)
    assert in_child(child) == 1
    out.chmod(0o755)
    assert f"{out}: cannot write here: Permission denied. Choose" in capfd.readouterr().err
    assert contents(out) == before


def test_a_python_thread_that_cannot_start(out, words, contents, monkeypatch, capsys):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    before = contents(out)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert main(words) == 1
    assert "could not start a thread" in capsys.readouterr().err
    assert contents(out) == before
