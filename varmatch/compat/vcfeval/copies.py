"""Inputs that can be read twice: once for their calls, and once for their lines."""

import os
from pathlib import Path

from strata.errors import InputError
from strata.io.textfile import TextFile
from varmatch.comparison.dialect import Reader
from varmatch.options import PathLike
from varmatch.vcf.reader import CallSet, Reading


class Rereadable:
    """A pipe is copied to `copy`. Messages still use the name that it was given by."""

    def __init__(self, path: PathLike, copy: Path) -> None:
        self.path, self._name = path, os.fspath(path)
        if self._name == "-" or not os.path.isfile(path):
            with TextFile(path) as pipe, open(copy, "wb") as file:
                file.writelines(pipe.blocks())
                self.path, self._name = copy, pipe.name

    def calls(self, read: Reader, reading: Reading) -> CallSet:
        try:
            calls = read(self.path, reading)
        except InputError as error:
            error.path = self._name
            raise
        calls.name = self._name
        return calls
