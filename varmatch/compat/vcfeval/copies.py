"""Inputs that can be read twice: once for their calls, and once for their lines."""

import os
from pathlib import Path

from strata.io.textfile import TextFile
from varmatch.options import PathLike


class Rereadable:
    """A pipe is copied to `copy`. Messages still use the name that it was given by."""

    def __init__(self, path: PathLike, copy: Path) -> None:
        self.path, self.name = path, os.fspath(path)
        if self.name == "-" or not os.path.isfile(path):
            with TextFile(path) as pipe, open(copy, "wb") as file:
                file.writelines(pipe.blocks())
                self.path, self.name = copy, pipe.name
