"""A rules file: TOML with optional [paired] and [drift] tables, and any number of [[rule]]."""

import difflib
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NoReturn

from strata.errors import Code
from strata.io.textfile import TextFile
from varmatch.metrics.outcomes import FILTERS, TYPES
from varmatch.metrics.regions import WHOLE_RUN
from varmatch.metrics.svs import SV_TYPES
from varmatch.options import PathLike
from varmatch.vcf.header import some_of

FORMAT_VERSION = 1
RATES = ("recall", "precision", "f1")
FLOORS = {f"min_{rate}": rate for rate in RATES}
DROPS = {f"max_{rate}_drop": rate for rate in RATES}
TOTALS = {"max_fn": "fn", "max_fp": "fp"}
SHIFTS = {"max_lost": "recall", "max_new_fp": "precision"}
LIMITS = FLOORS | DROPS | TOTALS | SHIFTS
"""The metric that each key of a rule limits, of those that the rows hold."""
SCORE_MEASURES = ("ranking", "area", "best_f1")
SCORE_FLOORS = {f"min_{name}": name for name in SCORE_MEASURES}
SCORE_DROPS = {f"max_{name}_drop": name for name in SCORE_MEASURES}
_SEQUENCE_RATES = (
    *(f"{kind}_{rate}" for kind in ("base", "sv") for rate in RATES),
    "sv_gt_concordance",
)
SEQUENCE_DROPS = {f"max_{name}_drop": name for name in (*_SEQUENCE_RATES, "qv")}
SEQUENCE_KEYS = (
    {f"min_{name}": name for name in (*_SEQUENCE_RATES, "qv")}
    | {f"max_{name}": name for name in ("error_edits", "sv_fn", "sv_fp")}
    | SEQUENCE_DROPS
)
_FRACTIONS = FLOORS | DROPS | SCORE_FLOORS | SCORE_DROPS
_FRACTIONS |= {key: name for key, name in SEQUENCE_KEYS.items() if name in _SEQUENCE_RATES}
_KEYS = LIMITS | SCORE_FLOORS | SCORE_DROPS | SEQUENCE_KEYS
_NEED_A_BASELINE = DROPS | SHIFTS | SCORE_DROPS | SEQUENCE_DROPS
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_SCOPE = ("type", "filter", "stratum")


@dataclass(frozen=True)
class Scope:
    """Where a test or a rule applies."""

    title: str
    source: str | None = None
    types: tuple[str, ...] = TYPES
    filters: tuple[str, ...] = FILTERS
    patterns: tuple[str, ...] = ()
    """None at all means the whole run alone."""

    def refuse(self, cause: str, remedy: str, code: Code = Code.MALFORMED) -> NoReturn:
        raise code.error(f"{self.title}: {cause}", remedy, self.source)

    def strata(self, names: Collection[str]) -> set[str]:
        """Those that the patterns match. A stratum's own name is never read as a pattern."""
        chosen = set() if self.patterns else {WHOLE_RUN}
        for pattern in self.patterns:
            if pattern == "*":
                chosen |= {WHOLE_RUN, *names}
            elif pattern in names:
                chosen.add(pattern)
            elif matched := {name for name in names if fnmatchcase(name, pattern)}:
                chosen |= matched
            else:
                remedy = f"The strata are {some_of(sorted(names), 12) or 'none'}"
                self.refuse(f"no stratum matches {pattern!r}", remedy, Code.NOT_FOUND)
        return chosen


@dataclass(frozen=True)
class Paired:
    scope: Scope = Scope("paired test", patterns=("*",))
    enabled: bool = True
    alpha: float = 0.025
    min_effect: float = 0.001
    fail_too_few: float | None = None
    """The effect from which a loss fails even if it is of too few variants to tell."""


DRIFT = Paired(Scope("drift", patterns=("*",)), alpha=0.005, min_effect=0)
"""The test against the history has the paired test's settings, with other defaults."""
NIGHTLY_PAIRED = Paired(alpha=0.02)
"""With drift's alpha, this makes the gate's 0.025."""


@dataclass(frozen=True)
class Rule:
    scope: Scope
    limits: dict[str, float]
    must_find: Path | None
    sv_types: tuple[str, ...] = ("*",)
    sv_sizes: tuple[str, ...] = ("*",)
    """These two choose the rows of sv.csv."""


@dataclass(frozen=True)
class Rules:
    paired: Paired = Paired()
    rules: list[Rule] = field(default_factory=list)
    drift: Paired = DRIFT

    def without_baseline(self) -> "Rules":
        """What can be asked of a run alone."""

        def alone(rule: Rule) -> Rule:
            keys = [key for key in rule.limits if key not in _NEED_A_BASELINE]
            return replace(rule, limits={key: rule.limits[key] for key in keys})

        return Rules(replace(self.paired, enabled=False), list(map(alone, self.rules)))


def read_rules(source: PathLike | Mapping[str, Any] | None, *, nightly: bool = False) -> Rules:
    """From a file, or from a mapping of the same shape. Only `nightly` tests for drift."""
    usual = Rules(NIGHTLY_PAIRED) if nightly else Rules(drift=replace(DRIFT, enabled=False))
    if source is None:
        return usual
    if isinstance(source, Mapping):
        return _parse(source, None, Path(), usual)
    with TextFile(source) as file:
        text = "".join(f"{line}\n" for _, line in file.lines())
    try:
        return _parse(tomllib.loads(text), file.name, Path(source).parent, usual)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = int(line[1]) if (line := re.search(r"at line (\d+)", str(error))) else None
        remedy = 'Rules look like [[rule]], then lines such as type = "SNP" and min_recall = 0.99'
        cause = f"this is not valid TOML: {error}"
        raise Code.MALFORMED.error(cause, remedy, file.name, number) from error


def _parse(document: Mapping[str, Any], source: str | None, folder: Path, usual: Rules) -> Rules:
    top = _TomlTable(document, Scope("the rules", source), ("version", "paired", "drift", "rule"))
    if document.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        cause = f"this release reads version {FORMAT_VERSION} only"
        top.refuse(cause, "Upgrade varmatch", Code.UNSUPPORTED)
    tables = document.get("rule", [])
    if not isinstance(tables, list | tuple):
        top.refuse("rule is not a list of tables", "Start each with [[rule]], in two brackets")
    paired = _test(document.get("paired", {}), source, usual.paired, "fail_too_few")
    drift = _test(document.get("drift", {}), source, usual.drift)
    rules = [_rule(table, number, source, folder) for number, table in enumerate(tables, 1)]
    if not document or not (rules or paired.enabled or (drift.enabled and usual.drift.enabled)):
        top.refuse("there is nothing to check", "Add a [[rule]], or give no rules", Code.EMPTY)
    return Rules(paired, rules, drift)


def _test(values: Any, source: str | None, usual: Paired, *more_keys: str) -> Paired:
    known = (*_SCOPE, "enabled", "alpha", "min_effect", *more_keys)
    table = _TomlTable(values, Scope(usual.scope.title, source), known)
    if not isinstance(enabled := values.get("enabled", True), bool):
        table.refuse(f"enabled is {enabled!r}", "Write true or false, without quotes")
    if isinstance(strict := values.get("fail_too_few", False), bool):
        fail_too_few = 0.0 if strict else None
    else:
        fail_too_few = table.fraction("fail_too_few", "Write true, false, or a number from 0 to 1")
    alpha = table.fraction("alpha") if "alpha" in values else usual.alpha
    if alpha in (0, 1):
        table.refuse(f"alpha is {alpha:g}", "Give a number between 0 and 1, such as 0.05")
    effect = table.fraction("min_effect") if "min_effect" in values else usual.min_effect
    return Paired(table.scope(usual.scope.patterns), enabled, alpha, effect, fail_too_few)


def _rule(values: Any, number: int, source: str | None, folder: Path) -> Rule:
    known = ("name", *_SCOPE, *_KEYS, "must_find", "sv_type", "sv_size")
    table = _TomlTable(values, Scope(f"rule {number}", source), known)
    if "name" in values:
        table = _TomlTable(values, Scope(f"rule {number} ({table.text('name')})", source), known)
    limits = {key: table.limit(key) for key in _KEYS if key in values}
    must_find = folder / table.text("must_find") if "must_find" in values else None
    if not limits and must_find is None:
        table.refuse("it sets no limit", f"Add must_find, or one of {', '.join(_KEYS)}")
    if {"sv_type", "sv_size"} & set(values) and not all("_sv_" in key for key in limits):
        table.refuse("sv_type and sv_size apply only to limits of SVs", "Give those their own rule")
    return Rule(table.scope(()), limits, must_find, *table.sv_rows())


class _TomlTable:
    """Reads a table's values, and words what is wrong with them."""

    def __init__(self, values: Any, place: Scope, known: tuple[str, ...]) -> None:
        self._values, self._place, self.refuse = values, place, place.refuse
        if not isinstance(values, Mapping):
            self.refuse("it is not a table", "Write [paired] in one bracket, and [[rule]] in two")
        for key in values:
            if key not in known:
                close = difflib.get_close_matches(str(key).lower(), known, 1, 0.8)
                remedy = f"Perhaps it is {close[0]}" if close else f"Use {', '.join(known)}"
                self.refuse(f"unknown key {key!r}", remedy)

    def scope(self, patterns: tuple[str, ...]) -> Scope:
        types, filters = self._choices("type", TYPES), self._choices("filter", FILTERS)
        patterns = self._texts("stratum") or patterns
        return Scope(self._place.title, self._place.source, types, filters, patterns)

    def sv_rows(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        types, sizes = (tuple(map(str.upper, self._texts(key))) for key in ("sv_type", "sv_size"))
        if unknown := sorted(set(types) - {"*", *SV_TYPES}):
            self.refuse(f"there is no sv_type {unknown[0]!r}", f"Use {', '.join(SV_TYPES)}")
        return types or ("*",), sizes or ("*",)

    def limit(self, key: str) -> float:
        if _KEYS[key] != "qv":
            return self.fraction(key) if key in _FRACTIONS else self.count(key)
        value = self._values[key]
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 200:
            self.refuse(f"{key} is {value!r}", "Give a number from 0 to 200")
        return float(value)

    def text(self, key: str) -> str:
        value = self._values[key]
        if not isinstance(value, str | Path) or not value or _CONTROL.search(str(value)):
            self.refuse(f"{key} is {value!r}", "Give one line of text, in quotes")
        return str(value)

    def fraction(self, key: str, remedy: str = "Give a number from 0 to 1: 99% is 0.99") -> float:
        value = self._values[key]
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
            self.refuse(f"{key} is {value!r}", remedy)
        return float(value)

    def count(self, key: str) -> int:
        value = self._values[key]
        if isinstance(value, bool) or not isinstance(value, int) or value < 0:
            self.refuse(f"{key} is {value!r}", "Give a whole number, 0 or more")
        return int(value)

    def _texts(self, key: str) -> tuple[str, ...]:
        if key not in self._values:
            return ()
        value = self._values[key]
        texts = tuple(value) if isinstance(value, list | tuple) else (value,)
        if not texts or not all(isinstance(text, str) for text in texts):
            self.refuse(f"{key} is {value!r}", "Give text in quotes, or a list of such")
        return texts

    def _choices(self, key: str, choices: tuple[str, ...]) -> tuple[str, ...]:
        named = {text.upper() for text in self._texts(key)}
        if unknown := sorted(named - {*choices, "*"}):
            self.refuse(f"there is no {key} {unknown[0]!r}", f"Use {' or '.join(choices)}")
        return tuple(each for each in choices if not named or named & {each, "*"})
