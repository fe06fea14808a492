import pytest

from tests.support.history import DATABASES, TOKEN, new_store, serving
from varmatch.history import open_store


@pytest.fixture(params=DATABASES)
def url(request, tmp_path):
    return new_store(request.param, tmp_path)


@pytest.fixture
def store(url):
    with open_store(url) as opened:
        yield opened


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    """A private one, with a token that writes and two that read."""
    folder = tmp_path_factory.mktemp("service")
    (folder / "readers").write_text(
        "# Grafana\r\nthe-token-of-grafana\r\n\r\n the-token-of-a-guest\r\n"
    )
    flags = "--private", "--store", folder / "runs.db", "--read-token-file", folder / "readers"
    with serving(*flags, "--max-upload", 8, VARMATCH_TOKEN=TOKEN) as client:
        yield client.front_page


@pytest.fixture(params=[*DATABASES, "service"])
def history(request, tmp_path):
    """An empty store of every kind."""
    is_remote = request.param == "service"
    url = request.getfixturevalue("service") if is_remote else new_store(request.param, tmp_path)
    with open_store(url, token=TOKEN) as opened:
        yield opened
        opened.remove(*(run.id for run in opened.runs()))
