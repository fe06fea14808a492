"""PED files, and the children in them that a VCF can be checked for."""

import csv
import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from strata.errors import InputError
from strata.io.textfile import TextFile
from varmatch.options import PathLike
from varmatch.vcf.header import some_of

MALE, FEMALE, UNKNOWN = "male", "female", "unknown"
_SEXES = {"1": MALE, "m": MALE, MALE: MALE, "2": FEMALE, "f": FEMALE, FEMALE: FEMALE}
_NOTHING = {"0", "", ".", "-", "-9", "na"}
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
        for number, line in file.lines():
            cells = _cells(line)
            if not any(cells) or cells[0].startswith("#") or _is_titles(cells):
                if line.startswith("##fileformat=VCF"):
                    raise InputError("this is a VCF, not a PED file", _FORM, file.name, number)
                continue
            person = _person(cells, file.name, number)
            if people.setdefault(person.name, person) != person:
                cause = f"{person.name!r} is described otherwise at line {lines[person.name]}"
                raise InputError(cause, "Give each sample one line", file.name, number)
            lines.setdefault(person.name, number)
    if not people:
        raise InputError("the pedigree lists nobody", _FORM, file.name)
    _check_parents(people, lines, file.name)
    return _children(people, samples, file.name)


def _cells(line: str) -> list[str]:
    """Parted by tabs or spaces, or by a spreadsheet's commas or semicolons."""
    for separator in "\t,;":
        if line.count(separator) >= 4 and "\r" not in line and len(line) < csv.field_size_limit():
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
            if separator != "\t" or all(cells[:2]):
                return cells
    return [cell.strip('"') for cell in line.split(maxsplit=5)]


def _is_titles(cells: list[str]) -> bool:
    return len(cells) > 4 and cells[4].lower().startswith(("sex", "gender"))


def _person(cells: list[str], source: str, line: int) -> Person:
    if len(cells) < 5 or not cells[1]:
        raise InputError("expected at least five columns", _FORM, source, line)
    name, sex = cells[1], cells[4].lower()
    father, mother = (None if cell.lower() in _NOTHING else cell for cell in cells[2:4])
    if sex not in _SEXES and sex not in {*_NOTHING, UNKNOWN, "u", "other"} and not sex.isdecimal():
        remedy = "Write 1 for male, 2 for female or 0 for unknown in column 5"
        raise InputError(f"the sex is {cells[4][:40]!r}", remedy, source, line)
    if name in (father, mother) or (father and father == mother):
        raise InputError("the sample and its parents are not three people", _FORM, source, line)
    return Person(name, father, mother, _SEXES.get(sex, UNKNOWN))


def _check_parents(people: dict[str, Person], lines: dict[str, int], source: str) -> None:
    """Parents in each other's columns would turn the sex chromosomes into errors."""
    for person in people.values():
        for role, name, sex in (("father", person.father, FEMALE), ("mother", person.mother, MALE)):
            if name in people and people[name].sex == sex:
                cause = f"the {role} of {person.name!r}, {name!r}, is {sex}"
                raise InputError(cause, _FORM, source, lines[person.name])


def _children(people: dict[str, Person], samples: Sequence[str], source: str) -> list[Person]:
    present = Counter(samples)
    children, absent = [], list[str]()
    for person in people.values():
        parents = [name for name in (person.father, person.mother) if name]
        family = [person.name, *parents]
        if twice := [name for name in family if present[name] > 1]:
            remedy = "Rename one, with `bcftools reheader`"
            raise InputError(f"the VCF has more than one sample {twice[0]!r}", remedy, source)
        if parents and any(present[name] for name in family):
            absent += (name for name in family if not present[name])
        if present[person.name] and any(present[name] for name in parents):
            father, mother = (name if name in present else None for name in person[1:3])
            children.append(Person(person.name, father, mother, person.sex))
    if not children:
        cause = f"none of its people ({some_of(list(people))}) is in the VCF with a parent"
        remedy = f"The VCF's samples are {some_of(list(samples), 30) or 'none'}"
        raise InputError(cause, remedy, source)
    if absent:
        names = some_of(list(dict.fromkeys(absent)))
        logging.getLogger("varmatch").warning(f"{source}: relatives not in the VCF: {names}.")
    return children
