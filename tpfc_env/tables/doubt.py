"""The error for a file that can be read in more than one way."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from tpfc_env.errors import InputError

Choice: TypeAlias = tuple[str, Sequence[str]]
"""A condition, such as ``"the day comes first"``, and the arguments of ``tpfc import`` for it.

An argument such as ``book.xlsx#Monday`` that comes first takes the place of that workbook.
"""


class DoubtError(InputError):
    """The message is whole by itself. The command line adds a command for each of ``choices``."""

    def __init__(self, message: str, choices: Iterable[Choice] = ()) -> None:
        super().__init__(message)
        self.choices = list(choices)
