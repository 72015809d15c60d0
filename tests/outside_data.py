"""Data that is no part of the project. ``TPFC_DATA`` names the folder that holds it."""

import os
from pathlib import Path

import pytest

# Where the variable is not set, a path under which nothing can exist.
_FOLDER = Path(os.environ.get("TPFC_DATA") or Path(__file__, "TPFC_DATA")).expanduser().absolute()


def outside(name):
    """The path of a file or folder in that data, whether or not it is there."""
    return _FOLDER / name


def needs(*paths):
    """A mark that skips a test unless all these are there, as names or from :func:`outside`."""
    missing = [outside(path) for path in paths if not outside(path).exists()]
    names = ", ".join(path.relative_to(_FOLDER).as_posix() for path in missing)
    return pytest.mark.skipif(bool(missing), reason=f"TPFC_DATA names no folder with {names}")
