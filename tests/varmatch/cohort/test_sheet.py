import pytest

from strata.errors import InputError
from tests.support.file_forms import FORMS
from varmatch.cohort.sheet import read_sheet

HEAD = "name,truth,query,reference"
FILES = "truth.vcf,s1.vcf,ref.fa"
SAVED = {
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", " , "),
    "only spaces": lambda text: text.replace(",", "  "),
    "title of column names": lambda text: "name truth query of each run\n" + text,
    "quoted": lambda text: "".join(f'"{x}"\n'.replace(",", '","') for x in text.splitlines()),
    "title": lambda text: "Spring runs,,,\n# columns: name, truth, query\n,,,\n" + text,
    "marked header": lambda text: "#" + text,
    "capitals": lambda text: text.replace(HEAD, "Name,TRUTH,Query VCF,Ref"),
    "empty cells": lambda text: text.replace("\n", ",,\n") + ",,,,,\n",
    "comment": lambda text: text + '# a 5" disk,\n',
    "header again": lambda text: text + text.splitlines()[0],
}


def read(sheet, text=None, **defaults):
    if text is not None:
        sheet.write_text(text)
    rows = read_sheet(sheet, sheet.parent, defaults)
    return [(row.name, row.arguments, row.description, row.labels) for row in rows]


def faults(sheet, text):
    with pytest.raises(InputError) as caught:
        read(sheet, text)
    return [line.strip() for line in caught.value.cause.splitlines()[1:]]


@pytest.mark.parametrize("form", [*FORMS, *SAVED])
def test_any_saved_form_reads_the_same(sheet, form):
    clean, text = read(sheet), sheet.read_text()
    sheet.write_bytes(FORMS[form](text.encode()) if form in FORMS else SAVED[form](text).encode())
    assert len(clean) == 5 and read(sheet) == clean


def test_cells_start_from_the_sheet_and_override_flags(sheet, monkeypatch):
    monkeypatch.chdir(sheet.parents[1])
    text = "name,truth,query,query_sample\na,truth.vcf,s1.vcf,007\nb,truth.vcf,s2.vcf\n"
    a, b = (row[1] for row in read(sheet, text, reference="in puts/ref.fa", query_sample="X"))
    assert a["query"] == str(sheet.with_name("s1.vcf"))
    assert a["reference"] == b["reference"] == str(sheet.with_name("ref.fa"))
    assert (a["query_sample"], b["query_sample"]) == ("007", "X")


def test_labels(sheet):
    text = f'{HEAD},group,Label:Kit,labels\na,{FILES},ONT,v2,"site=Lyon, FR; x=a=b,y=2"\n'
    assert read(sheet, text)[0][2:] == (
        {"group": "ONT"},
        {"Kit": "v2", "site": "Lyon, FR", "x": "a=b", "y": "2"},
    )


def test_an_extra_column_is_a_label_unless_it_may_be_a_setting(sheet, caplog):
    assert read(sheet, f"{HEAD},Remarks\na,{FILES},low depth\n")[0][3] == {"remarks": "low depth"}
    assert "'remarks'" in caplog.text
    regions, mode = faults(sheet, f"{HEAD},regions,mode\na,{FILES},left.bed.gz,UVT\n")
    assert "one of truth, query, reference, confident" in regions and "as a flag" in mode


def test_every_fault_is_reported_at_once(sheet):
    sheet.with_name("broken.tsv").write_text("x\tnowhere.bed\n")
    expected = {
        f"{HEAD},stratification,labels,confidant": "write 'confident'",
        f"../up,{FILES}": "cannot start a file name",
        f"Cohort,{FILES}": "kept for the combined files",
        f"é,{FILES},,oops": "not KEY=VALUE",
        f"E\u0301,{FILES}": "repeats line 4's",
        f"é.roc,{FILES}": "could be taken for those of 'é'",
        f"cohort.strata,{FILES}": "could be taken for those of 'cohort'",
        f"{'x' * 300},{FILES}": "cannot start a file name",
        f",{FILES}": "the name is empty",
        "b,truth.vcf,,ref.fa": "the query is empty",
        "c,truth.vcf,gone.vcf,ref.fa": "gone.vcf does not exist",
        "d,.,s1.vcf,ref.fa": "is a folder",
        f'e,"{FILES}': "quote is not closed",
        f"f,{FILES},broken.tsv": "broken.tsv, line 1",
        f"g,{FILES},,,,more": "'more' has no column",
        f"h,{FILES},a\0b": "control character",
    }
    found = faults(sheet, "\n".join([*expected, f"é.v2,{FILES}"]))
    for number, (fault, part) in enumerate(zip(found, expected.values(), strict=True), 1):
        assert fault.startswith(f"line {number}: ") and part in fault


def test_no_output_may_replace_an_input(sheet):
    sheet.with_name("b.vcf.gz").touch()
    text = f"{HEAD}\na,truth.vcf,b.vcf.gz,ref.fa\nb,{FILES}\ns1,{FILES}\n"
    first, second = faults(sheet.with_name("cohort.csv"), text)
    assert "replace the sheet" in first and "b.vcf.gz would be replaced" in second


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header"),
        (f"a,{FILES}\n", "no header"),
        (f"{HEAD}\n", "no rows"),
        ("name,truth,query\n", "no column 'reference'"),
        (f"{HEAD},ref\n", "2 columns 'reference'"),
    ],
)
def test_what_is_no_sheet(sheet, text, cause):
    with pytest.raises(InputError, match=cause):
        read(sheet, text)


def test_a_workbook_is_refused(sheet):
    with pytest.raises(InputError, match="Save it as CSV"):
        read(sheet.with_suffix(".xlsx"), "PK\x03\x04")
