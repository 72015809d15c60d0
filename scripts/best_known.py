"""Search for better timetables, and enter each new record in ``configs/best-known.json``.

python scripts/best_known.py batong --days test --solves 2000 --seeds 1 2
python scripts/best_known.py lines --size small --days test --method milp
"""

import argparse
import sys
from dataclasses import replace

import tpfc
from tpfc_baselines.best_known import BestKnown, read_records, write_records
from tpfc_env import Days, Lines, Scenario, TPFCError
from tpfc_env.evaluator import TOLERANCE


def days_of(scenario: Scenario, days: str) -> list[Scenario]:
    """The scenario itself, its measured dates or the days of a split."""
    if days == "own":
        return [scenario]
    if days == "dates":
        return [scenario.on(date) for date in scenario.dates]
    split = Days(scenario, days)
    return [split[number] for number in range(len(split))]


def enter(result: tpfc.Result) -> bool:
    """Store a result if it is a record, and any bound that it proves. Say whether it is one."""
    records, day = read_records(), result.scenario
    new = BestKnown(day.name, day.demand.date, result.objective, result.headways_seconds)
    old = records.get(day.fingerprint, new)
    best = old if old.objective <= new.objective + TOLERANCE else new
    bounds = [bound for bound in (old.lower_bound, result.lower_bound) if bound is not None]
    write_records(records | {day.fingerprint: replace(best, lower_bound=max(bounds, default=None))})
    return best is new


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--days", choices=["own", "dates", "validation", "test"], default="own")
    parser.add_argument("--size", help="of the drawn lines, in place of the scenario's days")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--solves", type=int, default=2000)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    given = parser.parse_args()
    lines = Lines(given.days, given.size) if given.size else None
    days = days_of(tpfc.load_scenario(given.scenario), given.days) if lines is None else lines
    for day in (days[number] for number in range(len(days))):
        for seed in given.seeds:
            result = tpfc.solve(day, given.method, tpfc.Budget(given.solves, given.seconds), seed)
            print(
                f"{day.name} {day.demand.date or ''} seed {seed}: {result.objective:.6f} after "
                f"{result.trace[-1].solves} solves{', a record' * enter(result)}",
                flush=True,
            )


if __name__ == "__main__":
    try:
        main()
    except TPFCError as error:
        sys.exit(f"error: {error}")
