import pytest

from strata.errors import InputError
from tests.support.file_forms import saved_tables
from varmatch.vcf_tools.pedigree import read_pedigree

TRIO = [("kid", "dad", "mum", "male")]


@pytest.fixture
def read(tmp_path):
    def read(text, samples=("kid", "dad", "mum")):
        (tmp_path / "ped").write_text(text)
        return read_pedigree(tmp_path / "ped", samples)

    return read


def test_a_pedigree_however_it_was_saved(read):
    rows = [["f 1", "kid", "dad", "mum", "1.0"], ["f 1", "dad", "0.0", "0.0", "1.0"]]
    for text in saved_tables(["Family ID", "Sample", "Father", "Mother", "Sex"], rows):
        assert read(text) == TRIO, text


@pytest.mark.parametrize(
    "text",
    [
        "FID IID MAT PAT SEX\nf kid mum dad 1",
        "#IID PAT MAT SEX\nkid dad mum 1",
        "sample,father,mother,sex,\nkid,dad,mum,1,",
        "ID Subject Papa Mama Gender Name\nf kid dad mum 1 Kim",
        "f dad 0 0 1\nFID IID MAT PAT SEX\nf kid mum dad 1",
        "Spring trios,,,,\nf,kid,dad,mum,\uff11",
    ],
)
def test_headers_and_titles(read, text):
    assert read(text) == TRIO


def test_names_are_spelt_as_in_the_vcf(read):
    samples = "101", "1.0", "é"
    assert read("f 101.0 1.0 e\u0301 1", samples) == [(*samples, "male")]
    samples = "child", "father", "mother"
    assert read("fam child father mother 1 sex_ok", samples) == [(*samples, "male")]


@pytest.mark.parametrize("first", ["f kid dad mum", "f,kid,dad,mum,boy", "x,y,mother,papa,sex"])
def test_a_doubtful_first_line_is_no_title(read, first):
    with pytest.raises(InputError, match="line 1"):
        read(f"{first}\nf,dad,0,0,1\n")
