"""The user's whole feed, with the trips of a railway's window at their new times."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from tpfc.report.summary import Caution
from tpfc_env import InputError, RailwayPlan

logger = logging.getLogger(__name__)


class NoRetimingError(InputError):
    """The feed is gone or has changed, or cannot hold the plan."""


def edge_warnings(plan: RailwayPlan) -> list[str]:
    """Check that the window's trips still connect with the rest of the feed.

    Args:
        plan: A railway's plan, such as a result's.

    Returns:
        What each terminal needs where they do not, or why the feed cannot be retimed. A railway
        that was not imported has no warnings.
    """
    if (source := plan.railway.whole_feed) is None:
        return []
    from tpfc.export.retiming import retiming  # the importer is slow to load

    try:
        return list(retiming(plan, source).warnings)
    except InputError as error:
        return [
            Caution("There is no retimed feed, and the window's edges are not checked.", str(error))
        ]


def write_retimed_feed(plan: RailwayPlan, path: str | Path, feed: str | Path | None = None) -> None:
    """Write the feed that the railway was imported from, with its window retimed.

    Args:
        plan: A railway's plan, such as a result's.
        path: The zip file, which replaces any that is there.
        feed: Where the imported feed is now, if it has moved.

    Raises:
        InputError: If the railway was not imported, or the file cannot be written.
        NoRetimingError: If the feed is gone or has changed, or the plan's trains are not its
            trips. That is an ``InputError`` too.
    """
    from tpfc.export.feed_copy import write_copy
    from tpfc.export.retiming import retiming
    from tpfc.importing.log import some

    if (source := plan.railway.whole_feed) is None:
        raise InputError(f"'{plan.railway.name}' has no feed. Use 'tpfc import --both-ways'.")
    if feed is not None:
        source = replace(source, path=Path(feed).expanduser())
    if is_same_file(source.path, path):
        raise InputError(
            f"{path} is the feed that was imported, and is left as it is. Write the retimed feed "
            "somewhere else."
        )
    try:
        changes = retiming(plan, source)
    except InputError as error:
        raise NoRetimingError(str(error)) from None
    write_copy(source, changes, path)
    if changes.shared_services:
        logger.warning(
            "Note: in %s, the new times hold on every day of service %s.",
            *(Path(path).name, some(changes.shared_services, 4)),
        )
    if changes.blocks:
        logger.warning(
            "Note: in %s, trains swap trips. Trips with another block_id: %d.",
            *(Path(path).name, len(changes.blocks)),
        )


def is_same_file(one: str | Path, other: str | Path) -> bool:
    """Whether both paths lead to one file that exists."""
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)
