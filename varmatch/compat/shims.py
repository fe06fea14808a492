"""Executables with the original programs' names, for pipelines that hard-code those."""

import os
import shlex
import sys
from pathlib import Path

from strata.errors import Code
from strata.io.atomic import atomic_write
from varmatch.options import PathLike

COMMANDS = {"hap.py": "happy", "pre.py": "prepy", "qfy.py": "qfy", "som.py": "sompy", "rtg": "rtg"}
"""The command of varmatch behind each name."""
_NAME_VARIABLE = "VARMATCH_SHIM"
_START = "#!/bin/sh\n# Written by `varmatch shims`.\n"


def shim_name() -> str | None:
    """The name that this process was started under, if a shim started it."""
    return os.environ.get(_NAME_VARIABLE)


def write_shims(folder: PathLike) -> list[Path]:
    """Earlier shims are replaced, but never the programs that they stand in for."""
    paths = [Path(folder, name) for name in COMMANDS]
    for path in paths:
        if os.path.lexists(path) and not _is_shim(path):
            remedy = "Choose a folder of its own, and put that first on PATH"
            raise Code.CONFLICT.error("this exists already, and is not a shim", remedy, path)
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path in paths:
        with atomic_write(path) as file:
            file.write(os.fsencode(_script(path.name)))
            mode = os.fstat(file.fileno()).st_mode
            os.fchmod(file.fileno(), mode | (mode & 0o444) >> 2)
    return paths


def _is_shim(path: Path) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return file.read(len(_START)) == _START.encode()


def _script(name: str) -> str:
    """It runs this very varmatch, whatever Python a pipeline's step has set up for the original."""
    settings = {key: os.environ.get(key, "") for key in ("PYTHONHOME", "PYTHONNOUSERSITE")}
    folders = list(filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
    home = Path(__file__).parents[2]
    if home.name not in ("site-packages", "dist-packages"):  # A checkout.
        folders.insert(0, str(home))
    settings["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(map(os.path.abspath, folders)))
    settings[_NAME_VARIABLE] = name
    exports = " ".join(f"{key}={shlex.quote(value)}" for key, value in settings.items())
    command = shlex.join([sys.executable, "-P", "-m", "varmatch", COMMANDS[name]])
    return f'{_START}export {exports}\nexec {command} "$@"\n'
