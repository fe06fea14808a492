import numpy as np
import pytest

from tests.support.inputs import compare_records
from varmatch.results.files import EDITS
from varmatch.results.sequence import read_edits


@pytest.fixture
def score(tmp_path):
    def run(reference, truth, query, **options):
        return compare_records(
            tmp_path, reference, truth, query, sequence=True, ci_alpha=0, **options
        )

    return run


@pytest.fixture
def edits_by_case(score):
    """X, Y and Z of each (reference, truth, query), from one run with a contig for each."""

    def run(cases, **options):
        truth, query = (
            [
                f"c{number}\t{pos}\t.\t{ref}\t{alt}\t50\tPASS\t.\tGT\t{gt}"
                for number, case in enumerate(cases)
                for pos, ref, alt, gt in case[side]
            ]
            for side in (1, 2)
        )
        result = score({f"c{n}": case[0] for n, case in enumerate(cases)}, truth, query, **options)
        sums = np.zeros((len(cases), 3), int)
        for edits in read_edits(result.path(EDITS), [len(case[0]) for case in cases]):
            np.add.at(sums, edits[0], edits[3:6].T)
        assert sums.sum(axis=0).tolist() == result.sequence.iloc[0, 2:5].tolist()
        return list(map(tuple, sums.tolist()))

    return run
