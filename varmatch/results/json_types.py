"""Checks parsed JSON against a type annotation, so that a TypedDict is its own schema.

pydantic does the same, but it is an optional package, and slow to import.
"""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import repeat
from types import NoneType, UnionType
from typing import Annotated, Any, NotRequired, Union, get_args, get_origin, is_typeddict

Check = Callable[[Any], str | None]
"""Gives None, or what is wrong, after the way to it: ".options.modes.0 is malformed: ..."."""

_KINDS: dict[Any, tuple[tuple[type, ...], str]] = {
    str: ((str,), "text"),
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    list: ((list,), "a list"),
    dict: ((dict,), "an object"),
}


def find_fault(value: object, annotation: Any) -> str | None:
    """The first one. Keys that the annotation does not name may hold anything.

    `Annotated[int, is_even, "even"]` adds a test, and the words for what it wants.
    """
    fault = _checker(annotation)(value)
    return fault and fault[1:]


@cache
def _checker(annotation: Any) -> Check:
    """Made once for each type, as a reference may have a million contigs."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is Any:
        return lambda _: None
    if is_typeddict(annotation):
        return _both(_checker(dict), _members(annotation))
    if origin is None:
        types, words = _KINDS[annotation]
        return _test(lambda value: type(value) in types, words)
    if origin is Annotated:
        return _both(_checker(arguments[0]), _test(*arguments[1:]))
    if origin is NotRequired:
        return _checker(arguments[0])
    if origin in (Union, UnionType):
        (present,) = (_checker(each) for each in arguments if each is not NoneType)
        return lambda value: None if value is None else present(value)
    items, checks = dict.items if origin is dict else enumerate, repeat(_checker(arguments[-1]))
    return _both(_checker(origin), lambda value: _first(zip(items(value), checks, strict=False)))


def _test(passes: Callable[[Any], object], words: str) -> Check:
    return lambda value: None if passes(value) else f" is malformed: it should be {words}"


def _both(first: Check, second: Check) -> Check:
    return lambda value: first(value) or second(value)


def _members(record: Any) -> Check:
    checks = {key: _checker(own) for key, own in record.__annotations__.items()}
    needed = [key for key in checks if key in record.__required_keys__]

    def check(value: dict[str, Any]) -> str | None:
        for key in needed:
            if key not in value:
                return f".{key} is missing"
        return _first((item, checks[item[0]]) for item in value.items() if item[0] in checks)

    return check


def _first(items: Iterable[tuple[tuple[object, Any], Check]]) -> str | None:
    for (key, value), check in items:
        if fault := check(value):
            return f".{key}{fault}"
    return None
