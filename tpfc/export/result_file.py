"""A result as JSON that holds its whole scenario, and so needs no other file."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from tpfc.export import railway_file
from tpfc.export.result_schema import FORMAT, KIND, Keys, ResultKeys
from tpfc.report.summary import proven_bound
from tpfc_baselines import RailwayResult, Result
from tpfc_env import (
    Demand,
    InputError,
    Line,
    Plan,
    Scenario,
    TimetableRules,
    TracePoint,
    indicators,
)
from tpfc_env.arrays import frozen
from tpfc_env.files import write_text
from tpfc_env.formats import check_format
from tpfc_env.scenario import FeedInfo, FeedRoute, Fleet, Objective, Services

RESULT_FILE = "result.json"
_REMEDY = "Use a file as 'tpfc solve --out' wrote it."


def save_result(result: Result, path: str | Path) -> None:
    """Write a result with its plan, trace and scenario.

    Args:
        result: From :func:`tpfc.solve`, or from any search.
        path: The JSON file, which replaces any that is there.

    Raises:
        InputError: If the file cannot be written.
    """
    lines = [
        f'  "{key}": {json.dumps(value, ensure_ascii=False)}'
        for key, value in result_document(result).items()
    ]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load_result(path: str | Path) -> Result:
    """Read a saved result.

    Args:
        path: A file from :func:`save_result`, or a folder from ``tpfc solve --out``.

    Returns:
        The result with its plan and its scenario, which needs no other file.

    Raises:
        InputError: If the file is missing or damaged, or is of a newer format.
    """
    path = Path(path, RESULT_FILE) if os.path.isdir(path) else Path(path)
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        within = min(path.parent.glob(f"fleet-*/{RESULT_FILE}"), default=None)
        remedy = f"Give one plan's folder, such as {within.parent}" if within else "Check the path"
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {_REMEDY}") from None
    return result_from_document(document, path)


def result_document(result: Result) -> dict[str, Any]:
    """What :func:`save_result` writes, as plain values, in the oldest format that holds it."""
    result = replace(result, lower_bound=proven_bound(result))
    if isinstance(result, RailwayResult):
        return railway_file.railway_document(result, [*map(result_document, result.directions)])
    keys = ResultKeys.model_validate(result)
    on_time = result.plan.actual_seconds is None
    version = 1 + _beyond_format_1(keys) if on_time else FORMAT
    unused = {"plan": {"actual_seconds"}} if on_time else None
    values = keys.model_dump(exclude=unused, exclude_defaults=version == 1)
    return {"kind": KIND, "format": version, "indicators": asdict(indicators(result.plan))} | values


def result_from_document(document: object, source: str | Path) -> Result:
    """The result that :func:`result_document` describes. Errors name it as ``source``."""
    if not isinstance(document, dict) or document.get("kind") not in (KIND, railway_file.KIND):
        raise InputError(f"{source} is not a saved result. {_REMEDY}")
    of_railway, version = document["kind"] != KIND, document.get("format")
    check_format(source, version, newest := railway_file.FORMAT if of_railway else FORMAT)
    if version not in range(1, newest + 1):
        raise InputError(f"{source} has format {version!r}. {_REMEDY}")
    listed = document.get("directions") if of_railway else None
    directions = [
        result_from_document(own, f"{source}, direction {number}")
        for number, own in enumerate(listed if isinstance(listed, list) else ())
    ]
    try:
        if of_railway:
            keys = railway_file.RailwayResultKeys.model_validate(document)
            return railway_file.railway_result(keys, directions)
        return _result(ResultKeys.model_validate(document).model_dump())
    except ValidationError as error:
        fault = error.errors()[0]
        key, cause = ".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{source}: key '{key}': {cause}. {_REMEDY}") from None
    except InputError as error:
        raise InputError(f"{source}: {error} {_REMEDY}") from None


def _beyond_format_1(keys: Keys) -> bool:
    """Whether any key that format 2 added is off its default, at any depth."""
    fields = type(keys).model_fields
    return any(
        isinstance(value, Keys) and _beyond_format_1(value)
        if fields[name].is_required()
        else value != fields[name].default
        for name, value in keys
    )


def _result(keys: dict[str, Any]) -> Result:
    scenario = _scenario(keys.pop("scenario"))
    if given := keys.pop("given"):
        keys["given"] = replace(scenario, **given | {"services": _services(**given["services"])})
    return Result(
        plan=_plan(scenario, **keys.pop("plan")),
        trace=tuple(TracePoint(**point) for point in keys.pop("trace")),
        **keys,
    )


def _scenario(keys: dict[str, Any]) -> Scenario:
    if feed := keys["feed"]:
        routes = {service: FeedRoute(**route) for service, route in feed["routes"].items()}
        feed = FeedInfo(**feed | {"routes": routes})
    parts = {
        "line": Line(**keys["line"]),
        "rules": TimetableRules(**keys["rules"]),
        "feed": feed,
        "demand": Demand(**keys["demand"]),
        "days": tuple(Demand(**day) for day in keys["days"]),
        "objective": Objective(**keys["objective"]),
        "fleet": Fleet(**keys["fleet"]),
        "services": keys["services"] and _services(**keys["services"]),
    }
    if any(len(day.arrivals) != len(parts["line"].stations) for day in parts["days"]):
        raise InputError("Each of scenario.days needs a row for each station.")
    return Scenario(**keys | parts)


def _services(names: tuple[str, ...], calls: dict[str, Any], **keys: Any) -> Services:
    return Services({name: calls[name] for name in names if name in calls} | calls, **keys)


def _plan(
    scenario: Scenario, headways_seconds: Any, boardings: Any, by_group: Any, actual_seconds: Any
) -> Plan:
    boardings, groups = frozen(boardings), scenario.groups
    if boardings.shape != (scenario.stations, scenario.trains) or boardings.min() < -1e-6:
        raise InputError("plan.boardings needs a number, zero or more, for each station and train.")
    by_group = None if by_group is None else frozen(by_group)
    headways = scenario.check_headways(headways_seconds)
    plan = Plan(scenario, headways, boardings, by_group, actual_seconds)
    if scenario.services is None and by_group is None:
        return plan
    several = len(set(groups.station.tolist())) < len(groups)
    if (
        (several and by_group is None)
        or (parts := plan.group_boardings).shape != groups.served_by.shape
        or parts.min() < -1e-6
        or not np.allclose(groups.at_station @ (parts * groups.served_by), boardings, atol=1e-4)
    ):
        raise InputError(
            "plan.by_group must split plan.boardings among the groups that each train serves."
        )
    return plan
