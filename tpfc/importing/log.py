"""What the import has to tell its user."""

import textwrap
from dataclasses import dataclass, field
from typing import TypeVar

Number = TypeVar("Number", int, float)


@dataclass
class Log:
    """Sentences by section, and the options whose values were assumed."""

    service: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    ridership: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    assumed: dict[str, float] = field(default_factory=dict)

    def choose(self, option: str, given: Number | None, default: Number) -> Number:
        """``given``, or else ``default``, which is then marked as assumed."""
        if given is None:
            self.assumed[option] = default
        return default if given is None else given

    def text(self) -> str:
        """The whole report."""
        values = [f"{flag(option)} {value:g} (assumed)" for option, value in self.assumed.items()]
        sections = {
            "Service": self.service,
            "Faults in parts of the feed that are not used": self.faults,
            "Ridership": self.ridership,
            "Assumed, since the files do not tell": values + self.assumptions,
        }
        return "\n".join(
            f"{title}\n" + "".join(f"{_wrapped(line)}\n" for line in lines)
            for title, lines in sections.items()
            if lines
        )


def flag(option: str) -> str:
    """An option as the command line spells it."""
    return f"--{option.replace('_', '-')}"


def _wrapped(line: str) -> str:
    return textwrap.fill(
        line,
        96,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def some(items: list[str], most: int = 12) -> str:
    """The first items of a list, and how many more there are."""
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)
