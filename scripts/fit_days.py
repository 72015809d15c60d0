"""Fit a kind of day to each scenario's measured days, and set the built-in kinds beside them.

python scripts/fit_days.py SCENARIO [SCENARIO ...]
"""

import argparse

from tpfc_env import load_scenario
from tpfc_env.generators import DrawnDays, Spread, fit_kind, mean_day, measure_spread

DRAWN_DAYS = 200
HEADER = "| Line | Days | Total | Station's share | Peak's time | Peak's width | Dispersion |"


def row(line: str, days: str, spread: Spread) -> str:
    return (
        f"| {line} | {days} | {spread.total:.1%} | {spread.station:.1%} | "
        f"{spread.peak_minutes:.2f} min | {spread.width:.1%} | {spread.dispersion:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO")
    rows, fits = [HEADER, "| --- | --- |" + " ---: |" * 5], []
    for scenario in map(load_scenario, parser.parse_args().scenarios):
        days = [scenario.on(date) for date in scenario.dates]
        rows.append(row(scenario.name, f"{len(days)} measured", measure_spread(days)))
        fitted, mean = fit_kind(days), mean_day(days)
        fits.append(f"{scenario.name}: {fitted.model_dump(exclude_defaults=True)}")
        for kind in (fitted, "ordinary", "varied"):
            drawn = DrawnDays(mean, kind)
            spread = measure_spread([drawn[n] for n in range(DRAWN_DAYS)])
            rows.append(row("", drawn.kind.name, spread))
    print(*rows, "", *fits, sep="\n")


if __name__ == "__main__":
    main()
