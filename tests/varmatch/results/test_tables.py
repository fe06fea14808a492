"""Tables of counts that lack a column, as summary.csv does."""

import pytest

from varmatch import InputError
from varmatch.results.tables import read_rows

TITLES = "Type,Filter,TRUTH.TP,TRUTH.FN,QUERY.TOTAL,QUERY.FP,QUERY.UNK"


def counts(folder, cells):
    (folder / "a.csv").write_text(f"{TITLES}\nSNP,ALL,{cells}\n")
    (row,) = read_rows(folder / "a.csv")
    assert (row.key, row.threshold) == (("SNP", "*", "ALL", "*"), None)
    return row.counts()


@pytest.mark.parametrize(("cells", "expected"), [("7,2,10,3,1", (9, 6)), (",,4,4,0", (0, 0))])
def test_a_missing_column_follows_from_the_others(tmp_path, cells, expected):
    found = counts(tmp_path, cells)
    assert (found["TRUTH.TOTAL"], found["QUERY.TP"]) == expected


@pytest.mark.parametrize("cells", ["7,,10,3,1", ",2,10,3,1", "7,2,10,,1", "7,2,,3,1", "7,2,3,3,1"])
def test_no_count_is_made_up(tmp_path, cells):
    with pytest.raises(InputError, match=r"line 2: (a count is missing|QUERY.TOTAL is not)"):
        counts(tmp_path, cells)
