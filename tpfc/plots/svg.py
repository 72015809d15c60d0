"""Figures as SVG whose words stay text, so that the reader's own fonts draw any script."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tpfc.plots.style import offscreen


def figure_svg(figure: Figure) -> str:
    """A figure as SVG. The same figure gives the same text every time.

    Args:
        figure: Any Matplotlib figure.

    Returns:
        A whole document, whose words stay text.
    """
    text = io.StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "tpfc", "svg.image_inline": True}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        # Matplotlib only measures the words here, so a glyph that it lacks is not lost.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        figure.savefig(
            text, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Type"))
        )
    return text.getvalue()


def draw_svg(plot: Callable[..., Axes], *arguments: Any, **options: Any) -> str:
    """Draw a plot in Matplotlib's default style, with no window.

    Args:
        plot: One of the ``plot_`` functions.
        *arguments: Its arguments.
        **options: Its keywords.

    Returns:
        A whole SVG document, whose words stay text.
    """
    with offscreen(), matplotlib.style.context("default"):
        figure = plot(*arguments, **options).figure
        assert isinstance(figure, Figure)
        return figure_svg(figure)
