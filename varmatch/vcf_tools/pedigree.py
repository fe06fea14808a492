"""PED files, and the children in them that a VCF can be checked for."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple
from unicodedata import normalize

from strata.errors import Code, InputError
from strata.io.tables import SPACES, TableColumn, TableReader, split, whole_number
from strata.io.textfile import TextFile
from varmatch.options import PathLike
from varmatch.vcf.header import some_of

MALE, FEMALE, UNKNOWN = "male", "female", "unknown"
_SEXES = {"1": MALE, "m": MALE, MALE: MALE, "2": FEMALE, "f": FEMALE, FEMALE: FEMALE}
_NOTHING = {"0", "", ".", "-", "-9", "na"}
_ID = "_?(id|name)?"
_FORM = "Each line of a PED file holds family, sample, father, mother and sex; 0 is unknown"


class Person(NamedTuple):
    name: str
    father: str | None
    mother: str | None
    sex: str


def read_pedigree(path: PathLike, samples: Sequence[str]) -> list[Person]:
    """The samples that have a parent among the samples. Any other parent becomes None."""
    people, lines = dict[str, Person](), dict[str, int]()
    with TextFile(path) as file:
        for number, person in _Pedigree(file, set(samples)).rows():
            if people.setdefault(person.name, person) != person:
                cause = f"{person.name!r} is described otherwise at line {lines[person.name]}"
                raise Code.CONFLICT.error(cause, "Give each sample one line", file.name, number)
            lines.setdefault(person.name, number)
    if not people:
        raise Code.EMPTY.error("the pedigree lists nobody", _FORM, file.name)
    _check_parents(people, lines, file.name)
    return _children(people, samples, file.name)


class _Pedigree(TableReader[Person]):
    columns = (
        TableColumn("family", f"fid|(fam|family|ped|pedigree){_ID}", is_optional=True),
        TableColumn("sample", f"i?id|name|(sample|ind|individual|person|child|proband){_ID}"),
        TableColumn("father", f"(pat|paternal|father|dad|sire){_ID}"),
        TableColumn("mother", f"(mat|maternal|mother|mom|mum|dam){_ID}"),
        TableColumn("sex", "(sex|gender).*", in_place="(sex|gender).*"),
    )

    def __init__(self, file: TextFile, samples: set[str]) -> None:
        self._samples = samples
        if file.peek(16) == b"##fileformat=VCF":
            raise Code.WRONG_FORMAT.error("this is a VCF, not a PED file", _FORM, file.name, 1)
        super().__init__(file)

    def parse(self, cells: list[str]) -> Person:
        if len(cells) < 5 or not cells[1]:
            raise Code.MALFORMED.error("expected at least five columns", _FORM)
        name, sex = self._name(cells[1]), _without_decimals(normalize("NFKC", cells[4])).lower()
        parents = map(self._name, cells[2:4])
        father, mother = (None if cell.lower() in _NOTHING else cell for cell in parents)
        if sex not in {*_SEXES, *_NOTHING, UNKNOWN, "u", "other", "n/a"} and not sex.isdecimal():
            remedy = "Write 1 for male, 2 for female or 0 for unknown in column 5"
            raise Code.MALFORMED.error(f"the sex is {cells[4][:40]!r}", remedy)
        if name in (father, mother) or (father and father == mother):
            raise Code.MALFORMED.error("the sample and its parents are not three people", _FORM)
        return Person(name, father, mother, _SEXES.get(sex, UNKNOWN))

    def split_row(self, line: str) -> list[str]:
        for separator in "\t,;":
            if line.count(separator) >= 4 and "\r" not in line:
                cells = split(line, separator)
                if separator != "\t" or all(cells[:2]):  # Or else the tabs only align.
                    return cells
        words = split(line, SPACES)
        return [cell.strip('"') for cell in (words if len(words) >= 5 else line.split())]

    def row(self, line: str) -> Person | None:
        """Each family may have its own header."""
        again = self.as_header(line, 0) if re.search("sex|gender", line, re.IGNORECASE) else None
        if again and not self.is_comment(line):
            self.header = again
            return None
        return super().row(line)

    def places(self, titles: list[str], separator: str, is_commented: bool) -> list[int | None]:
        """Samples may be called child, father and mother."""
        is_row = len(titles) > 4 and (titles[4].lower() in _SEXES or titles[4].isdecimal())
        return [] if is_row else super().places(titles, separator, is_commented)

    def resembles_row(self, line: str) -> bool:
        return not self._samples.isdisjoint(re.split(r'[\s,;"]+', line.strip('" '))[1:2])

    def _name(self, cell: str) -> str:
        """As the VCF writes it. A spreadsheet may make 101.0 of 101, and macOS split an accent."""
        spellings = cell, _without_decimals(cell), normalize("NFC", cell), normalize("NFD", cell)
        return next((own for own in spellings if own in self._samples or own in _NOTHING), cell)


def _without_decimals(cell: str) -> str:
    with suppress(InputError):
        if not cell.isdigit() and (number := whole_number(cell)) is not None:
            return str(number)
    return cell


def _check_parents(people: dict[str, Person], lines: dict[str, int], source: str) -> None:
    """Parents in each other's columns would turn the sex chromosomes into errors."""
    for person in people.values():
        for role, name, sex in (("father", person.father, FEMALE), ("mother", person.mother, MALE)):
            if name in people and people[name].sex == sex:
                cause = f"the {role} of {person.name!r}, {name!r}, is {sex}"
                raise Code.MALFORMED.error(cause, _FORM, source, lines[person.name])


def _children(people: dict[str, Person], samples: Sequence[str], source: str) -> list[Person]:
    present = Counter(samples)
    children, absent = [], list[str]()
    for person in people.values():
        parents = [name for name in (person.father, person.mother) if name]
        family = [person.name, *parents]
        if twice := [name for name in family if present[name] > 1]:
            remedy = "Rename one, with `bcftools reheader`"
            cause = f"the VCF has more than one sample {twice[0]!r}"
            raise Code.BAD_SAMPLE.error(cause, remedy, source)
        if parents and any(present[name] for name in family):
            absent += (name for name in family if not present[name])
        if present[person.name] and any(present[name] for name in parents):
            father, mother = (name if name in present else None for name in person[1:3])
            children.append(Person(person.name, father, mother, person.sex))
    if not children:
        cause = f"none of its people ({some_of(list(people))}) is in the VCF with a parent"
        remedy = f"The VCF's samples are {some_of(list(samples), 30) or 'none'}"
        raise Code.BAD_SAMPLE.error(cause, remedy, source)
    if absent:
        names = some_of(list(dict.fromkeys(absent)))
        logging.getLogger("varmatch").warning(f"{source}: relatives not in the VCF: {names}.")
    return children
