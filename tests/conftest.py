"""Fixtures for what lies outside the repository. In CI a skipped test is a failure.

The tests that use `data` are marked real_data. They may skip only where that folder is not offered.
"""

import compileall
import gc
import os
import shutil

import pytest

from tests.support.real_data import DATA, IS_OFFERED


def pytest_configure(config):
    """Under PYTHONDONTWRITEBYTECODE, every command that a test starts would compile them anew."""
    if not hasattr(config, "workerinput"):
        for package in ("strata", "varmatch"):
            compileall.compile_dir(config.rootpath / package, quiet=2)


def pytest_collection_finish():
    """The collector need not walk the imported modules, nor a growing list of cases so often."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """Workers take unbroken runs of tests, so few modules build their fixtures twice."""
    from xdist.scheduler import WorkStealingScheduling

    return WorkStealingScheduling(config, log) if config.getvalue("dist") == "load" else None


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """No test reads or fills the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VARMATCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real call sets."""
    assert DATA.is_dir(), f"the real data is missing from {DATA}"
    return DATA


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker("real_data")
            reason = "needs the real data; see docs/contributing.md"
            item.add_marker(pytest.mark.skipif(not IS_OFFERED, reason=reason))


@pytest.fixture(scope="session")
def program():
    """Finds a program on PATH, or skips the test."""

    def find(name):
        return shutil.which(name) or pytest.skip(f"needs {name} on PATH")

    return find


def _forbid_skip(report):
    may_skip = "real_data" in getattr(report, "keywords", ()) and not IS_OFFERED
    if report.skipped and os.environ.get("CI") and not may_skip:
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))
