import pytest

from strata.errors import InputError
from tests.support import clean_run


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    return clean_run.run(tmp_path_factory.mktemp("clean"))


@pytest.fixture
def run(tmp_path):
    return lambda **changes: clean_run.run(tmp_path, **changes)


@pytest.fixture
def refusal(tmp_path, run):
    """The error of a run that must fail, give a remedy and leave nothing."""

    def refusal(**changes):
        with pytest.raises(InputError) as caught:
            run(output=tmp_path / "out" / "run", **changes)
        assert caught.value.remedy
        assert not list((tmp_path / "out").iterdir())
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refusal
