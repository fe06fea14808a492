import itertools

import pytest

from strata.io.fasta import Reference


@pytest.fixture
def reference_of(tmp_path):
    """Makes a Reference from sequences, which it names c0, c1 and so on."""
    numbers, opened = itertools.count(), []

    def make(*sequences):
        path = tmp_path / f"genome{next(numbers)}.fa"
        path.write_text("".join(f">c{i}\n{text}\n" for i, text in enumerate(sequences)))
        opened.append(Reference(path))
        return opened[-1]

    yield make
    for reference in opened:
        reference.close()
