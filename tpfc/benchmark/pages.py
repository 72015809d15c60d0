"""The tables and notes of a benchmark of either task."""

from tpfc.benchmark import tables
from tpfc.benchmark.live import tables as live_tables
from tpfc.benchmark.live.results import LiveResults
from tpfc.benchmark.results import Results
from tpfc.benchmark.text import Page


def page(results: Results | LiveResults) -> Page:
    """What the command prints."""
    return live_tables.page(results) if isinstance(results, LiveResults) else tables.page(results)


def markdown(results: Results | LiveResults) -> str:
    """A benchmark's tables and notes.

    Args:
        results: From :func:`~tpfc.benchmark.run_benchmark`.

    Returns:
        The text of ``results.md``.
    """
    return page(results).markdown()
