"""Users' names, made safe for the formats that they are written into."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import quote

from strata.errors import Code
from varmatch.options import PathLike

CONFIDENT_TAG = "CONF"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_cell(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def as_csv(rows: Iterable[Sequence[object]], escape: bool = True) -> str:
    """CSV in which every string is safe as a cell, or without `escape` just as it is."""
    out = io.StringIO()
    safe = ([as_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(safe if escape else rows)
    return out.getvalue()


def as_list_cell(names: Iterable[str], separator: str = ",") -> str:
    """Several names in one cell, as a row of CSV, so that one with the separator stays whole."""
    special = re.compile(f'[{separator}"\r\n]')
    quoted = (
        '"{}"'.format(own.replace('"', '""')) if special.search(own) else own for own in names
    )
    return separator.join(quoted)


def as_region_tag(name: str) -> str:
    """Percent-encoded as VCF 4.3 has it, and never to be taken for the confident regions."""
    tag = quote(name, safe="+()[]{}/|@!#$&*?^'")
    return f"%{ord(tag[0]):02X}{tag[1:]}" if tag in (CONFIDENT_TAG, ".") else tag


def as_file_name(text: str) -> str:
    """At most 100 bytes, which leaves room for a prefix and a suffix."""
    safe = re.sub(r"[^\w.+-]+", "_", text).lstrip("._-")
    return safe.encode()[:100].decode(errors="ignore").rstrip("._-") or "_"


def label_files(files: Sequence[PathLike] | Mapping[str, PathLike]) -> dict[str, PathLike]:
    """A listed call set is labelled by its file's name, and numbered if another has that name."""
    if not files:
        raise Code.BAD_OPTION.error("there is no call set", "Give at least one")
    if isinstance(files, Mapping):
        for label in files:
            if label != as_file_name(label):
                remedy = "Use letters, digits, and . _ + - between them"
                cause = f"the label {label!r} cannot be part of a file name"
                raise Code.BAD_OPTION.error(cause, remedy)
        return dict(files)
    stems = [re.sub(r"(\.(vcf|bcf|b?gz))+$", "", os.path.basename(path)) for path in files]
    labels = list(map(as_file_name, stems))
    while repeated := {label for label, count in Counter(labels).items() if count > 1}:
        labels = [f"{own}-{n}" if own in repeated else own for n, own in enumerate(labels, 1)]
    return dict(zip(labels, files, strict=True))
