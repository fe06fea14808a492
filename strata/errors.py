"""The one exception that bad input raises, in this package and in those built on it."""

import os
from enum import StrEnum, auto

Place = str | os.PathLike[str] | None


class Code(StrEnum):
    """What kind of error it is. A program may branch on this, and never on the wording."""

    BAD_INPUT = auto()
    BAD_OPTION = auto()
    NOT_FOUND = auto()
    WRONG_FORMAT = auto()
    DAMAGED = auto()
    MALFORMED = auto()
    EMPTY = auto()
    TOO_LARGE = auto()
    BAD_SAMPLE = auto()
    UNUSABLE_RECORDS = auto()
    INPUTS_DISAGREE = auto()
    NOT_COMPARABLE = auto()
    UNSUPPORTED = auto()
    CONFLICT = auto()
    CANNOT_WRITE = auto()
    UNAVAILABLE = auto()
    MISSING_EXTRA = auto()

    def error(
        self, cause: str, remedy: str = "", path: Place = None, line: int | None = None
    ) -> "InputError":
        return InputError(cause, remedy, path, line, code=self)


class InputError(ValueError):
    """Input that cannot be used. Its text names the file, the line, the cause and the remedy."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        path: Place = None,
        line: int | None = None,
        *,
        code: Code = Code.BAD_INPUT,
    ) -> None:
        super().__init__(cause, remedy, path, line)
        self.cause, self.remedy, self.path, self.line, self.code = cause, remedy, path, line, code

    def __str__(self) -> str:
        place = "" if self.path is None else os.fspath(self.path)
        if self.line is not None:
            place += f", line {self.line}"
        text = f"{place}: {self.cause}." if place else f"{self.cause}."
        return f"{text} {self.remedy}." if self.remedy else text
