"""The command line: finds the subcommands, and is the one place where errors become exits."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from strata.errors import InputError
from varmatch.cli.help import CommandsByPurpose
from varmatch.cli.terminal import printable
from varmatch.version import __version__

BAD_INPUT, INTERRUPTED = 1, 130
_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@click.group(
    cls=CommandsByPurpose,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done, 1 bad input or I/O, 2 usage, 3 a gate failed, 130 interrupted.",
)
@click.version_option(__version__, prog_name="varmatch")
def _varmatch() -> None:
    """Benchmark variant calls by the haplotypes that they spell."""


def main(arguments: Sequence[str] | None = None) -> int:
    _tune_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words and words[0].startswith("RTG_MEM="):  # Pipelines put it straight after `rtg`.
        del words[0]
    try:
        with _warnings_on_stderr(), stopping_on_signals():
            status = _varmatch.main(words, "varmatch", standalone_mode=False, obj=words)
        return status if isinstance(status, int) else 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted.", INTERRUPTED)
    except InputError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory. Try fewer threads, or a machine with more.")
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}.")
    except RuntimeError as error:
        if "start new thread" not in str(error):
            raise
        return _fail("could not start a thread. Try fewer, with --threads.")


def _tune_process() -> None:
    """Settings that the library leaves to the program that calls it."""
    # Nothing here uses BLAS, whose idle threads would spin at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Between its short C calls, a thread would wait 5 ms for one that is running Python.
    sys.setswitchinterval(1e-4)
    atexit.register(gc.freeze)  # Spares the interpreter a slow last search for cycles.


def _fail(message: str, status: int = BAD_INPUT) -> int:
    click.echo(f"varmatch: error: {printable(message)}", err=True)
    return status


class _WarningFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return f"varmatch: warning: {printable(record.message)}"


@contextmanager
def _warnings_on_stderr() -> Iterator[None]:
    handler = logging.StreamHandler()
    handler.setFormatter(_WarningFormatter())
    handler.setLevel(logging.WARNING)
    logging.getLogger("varmatch").addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger("varmatch").removeHandler(handler)


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Ctrl-C, a scheduler's SIGTERM and a closed terminal all stop a command in the same tidy way.

    Each raises KeyboardInterrupt, unless it is being ignored, as under nohup.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard: list[int] = []

    def interrupt(number: int, _: object) -> None:
        heard.append(number)
        raise KeyboardInterrupt

    def on_unraisable(report: Any) -> None:
        """Python drops an exception that lands in a finalizer, and the run would go on."""
        if heard and report.exc_type is KeyboardInterrupt:
            threading.Timer(0.02, os.kill, (os.getpid(), heard[-1])).start()
        else:
            previous_hook(report)

    wanted = [number for number in _STOPPING if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, interrupt) for number in wanted}
    previous_hook, sys.unraisablehook = sys.unraisablehook, on_unraisable
    try:
        yield
    except Exception as error:
        if heard:  # An interrupted import or lock fails with an error of its own.
            raise KeyboardInterrupt from error
        raise
    finally:
        sys.unraisablehook = previous_hook
        for number, handler in previous.items():
            signal.signal(number, handler)
