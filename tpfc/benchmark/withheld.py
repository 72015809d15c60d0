"""Keeping the answers from the entrants."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from tpfc_env import InputError

_withheld: list[os.stat_result] = []


@contextmanager
def withheld(path: Path) -> Iterator[None]:
    """Within the block, Python refuses to open this file, under any name, in any thread.

    This stops a mistake, such as a warm start from the records. It is no sandbox: another
    process can still read the file.
    """
    _listen()
    _withheld.append(path.stat())
    try:
        yield
    finally:
        _withheld.pop()


@cache  # a hook cannot be removed, so there is one for the life of the process
def _listen() -> None:
    sys.addaudithook(_refuse)


def _refuse(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _withheld:
        return
    try:
        opened = os.stat(arguments[0])
    except (OSError, ValueError):
        return
    if any(os.path.samestat(opened, secret) for secret in _withheld):
        raise InputError(
            f"The method opened {arguments[0]}, which holds the answers that it is measured "
            "against. Let it start from what it can find by itself."
        )
