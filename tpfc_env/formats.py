"""Every stored file carries the number of its format, and one from a later release is refused."""

from pathlib import Path

from tpfc_env.errors import InputError


def check_format(path: str | Path, version: object, newest: int) -> None:
    """Refuse a file in a later format. Call it before reading keys, which may have changed.

    Args:
        path: The file, for the message.
        version: Its format's number, as read. What is no whole number is left to the reader.
        newest: The latest format that this release reads.

    Raises:
        InputError: If ``version`` is above ``newest``.
    """
    digits = str(version).lstrip("0")
    # Compared as text, by length first, since `int` refuses very long numbers.
    if digits.isdecimal() and (len(digits), digits) > (len(str(newest)), str(newest)):
        raise InputError(
            f"{path} is in format {version}, and this version of tpfc reads up to format "
            f"{newest}. Upgrade tpfc."
        )
