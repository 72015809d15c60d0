"""How the imported files spell numbers."""

import numpy as np


def format_number(value: float) -> str:
    """A number to ten digits, as text that reads back without doubt."""
    text = np.format_float_positional(value, precision=10, fractional=False, trim="-")
    # The extra zero keeps 1.234 from reading as a number with a thousands separator.
    return text + "0" * (text[-4:-3] == ".")
