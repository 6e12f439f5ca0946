"""Measure how often the checks are right, and write the tables of docs/error-rates.md.

Each ``rates_<name>.py`` makes the table between that name's markers. Those of the four checks
list their scenarios. The others have a function ``table(n_studies)`` that returns Markdown.

The columns give percentages of the studies:

- Usual: the usual analysis finds an effect, in either direction.
- Real: the verdict is "robust" or "masked". A true effect must also have the right sign.
- Confounded, No effect, Inconclusive: the other verdicts.
- Adds: the target's part is significant if rhythm and background add, whatever the verdict.
- fooof: a t-test finds an effect in fooof's measure. A true effect must have the right sign.
- Covered: the 95% interval of the target's part holds the truth.
"""

import argparse
import csv
import importlib
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
from harness import markdown_table, replace_between_markers
from held_out import HELD_OUT
from people import SIMULATED
from recordings import DATA
from scenarios import draw_study, population_value
from scipy import stats

import spectral_confounds as sc

HERE = Path(__file__).resolve().parent
PAGE = HERE.parents[1] / "docs" / "error-rates.md"
NAMES = sorted(path.stem.removeprefix("rates_") for path in HERE.glob("rates_*.py"))
N_STUDIES, ALPHA = 200, 0.05
SHARES = ("Usual", "Real", "Confounded", "No effect", "Inconclusive", "Adds", "fooof", "Covered")


def rates_of(name):
    return importlib.import_module(f"rates_{name}")


def draw_data(rates, scenario, number):
    rng = scenario.rng(number)
    recordings, design = draw_study(scenario, rng)
    return [rates.record(recording, rng) for recording in recordings], design


def run_study(name, scenario, number, truth, with_fooof):
    """Return what one study adds to each column. NaN leaves it out of a column."""

    def right_sign(contrast):
        return not scenario.has_effect or contrast.estimate * truth > 0

    def finds(contrast):
        return contrast.pvalue < ALPHA and right_sign(contrast)

    rates = rates_of(name)
    data, design = draw_data(rates, scenario, number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SpectralWarning)
        start = time.perf_counter()
        report, target = rates.check(scenario, data, design)
        found = dict.fromkeys((*SHARES, "Estimate"), np.nan)
        found["Seconds"] = time.perf_counter() - start
        if with_fooof:
            found["fooof"] = finds(design.contrast(rates.fooof_values(scenario, data)))
    found["Usual"] = report.observed.pvalue < ALPHA
    found["Real"] = report.verdict in ("robust", "masked") and right_sign(report.corrected)
    for verdict in ("Confounded", "No effect", "Inconclusive"):
        found[verdict] = report.verdict == verdict.lower()
    if target is not None:
        low, high = target.confidence_interval
        found["Adds"], found["Estimate"] = finds(target), target.estimate
        found["Covered"] = np.nan if scenario.no_truth else low <= truth <= high
    return found


def mean(values):
    known = [value for value in values if not np.isnan(value)]
    return float(np.mean(known)) if known else np.nan


def measure(name, scenario, n_studies, with_fooof):
    """Return one row of the table."""
    truth = population_value(scenario, rates_of(name).true_difference)
    studies = joblib.Parallel()(
        joblib.delayed(run_study)(name, scenario, number, truth, with_fooof)
        for number in range(n_studies)
    )
    return {
        "Check": name,
        "Scenario": scenario.label,
        "True effect": scenario.has_effect,
        "Held out": scenario.held_out,
        "Studies": n_studies,
        **{column: mean(study[column] for study in studies) for column in studies[0]},
        "Truth": np.nan if scenario.no_truth else truth,
    }


def percent(share):
    return "–" if np.isnan(share) else f"{100 * share:.0f}"


def table_line(row):
    label = f"**{row['Scenario']}**" if row["True effect"] else row["Scenario"]
    sizes = [row["Estimate"], row["Truth"]]
    sizes = ["–" if np.isnan(size) else f"{size:z.3f}" for size in sizes]
    return "| " + " | ".join([label, *(percent(row[column]) for column in SHARES), *sizes]) + " |"


def summary(rows):
    """Return sentences that compare the rates with their targets."""

    def average(rows, column):
        return percent(mean(row[column] for row in rows))

    effects = [row for row in rows if row["True effect"]]
    confounds = [row for row in rows if not row["True effect"]]
    covered = [row["Covered"] for row in rows if not np.isnan(row["Covered"])]
    lines = []
    if confounds:
        lines.append(
            f"- Without a true effect, {average(confounds, 'Real')}% are called real (target: at "
            f"most 5%; fooof: {average(confounds, 'fooof')}%). The worst scenario has "
            f"{percent(max(row['Real'] for row in confounds))}% (target: at most 10%)."
        )
    if effects:
        lines.append(
            f"- Of the true effects, {average(effects, 'Real')}% are found (target: at least 85%, "
            f"and at least fooof's {average(effects, 'fooof')}%), and "
            f"{average(effects, 'Confounded')}% are called confounded (target: at most 2%)."
        )
    if covered:
        lines.append(
            f"- The interval covers the truth in {percent(mean(covered))}%, and in "
            f"{percent(min(covered))}% in the worst scenario (target: at least 90% in each)."
        )
    return lines


def verdict_table(name, scenarios, options):
    """Print the table row by row, and return its rows and its text."""

    def show(*new):
        lines.extend(new)
        print(*new, sep="\n", flush=True)

    rows, lines = [], []
    show(markdown_table(("Scenario", *SHARES, "Estimate", "Truth"), []))
    for scenario in scenarios:
        rows.append(measure(name, scenario, options.studies, not options.no_fooof))
        show(table_line(rows[-1]))
    for title, held_out in (("Open scenarios:", False), ("Held-out scenarios:", True)):
        if chosen := [row for row in rows if row["Held out"] == held_out]:
            show("", title, "", *summary(chosen))
    for scenario in scenarios:
        if scenario.no_truth:
            show("", f'"{scenario.name}" has no coverage. {scenario.no_truth}')
    print(f"\nOne check took {mean(row['Seconds'] for row in rows):.2f} s on average.")
    return rows, "\n".join(lines)


def print_sizes(name, scenarios, n_studies):
    """Print the power of the usual test for each true effect, without its confound."""
    rates = rates_of(name)
    for scenario in (one.without_confound() for one in scenarios if one.has_effect):
        studies = (draw_data(rates, scenario, number) for number in range(n_studies))
        tests = [design.contrast(rates.usual_values(scenario, data)) for data, design in studies]
        t = np.array([test.statistic for test in tests])
        limit = stats.t.isf(ALPHA / 2, [test.df for test in tests])
        power = np.mean(t * np.sign(t.mean()) > limit)
        print(f"{scenario.label}: power {power:.0%}, mean t {t.mean():.2f}", flush=True)


def choose_scenarios(name, options):
    scenarios = rates_of(name).SCENARIOS + (HELD_OUT[name] if options.held_out else [])
    if not DATA.is_dir():
        print(f"Only simulated people are used, because {DATA} is absent.")
        scenarios = [one for one in scenarios if one.source == SIMULATED]
    return [one for one in scenarios if options.only.lower() in one.label.lower()]


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def parse_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("tables", nargs="*", help=f"any of {', '.join(NAMES)}; by default all")
    add("--studies", type=int, default=N_STUDIES, help="studies a scenario; fewer are only printed")
    add("--only", default="", help="run the scenarios whose label holds this text")
    add("--no-fooof", action="store_true", help="leave fooof's column blank")
    add("--held-out", action="store_true", help="add the scenarios that are kept for a last test")
    add("--sizes", action="store_true", help="run no check; print the power of the usual test")
    add("--jobs", "--n-jobs", type=int, default=1, help="number of processes")
    add("--write", type=Path, metavar="FILE.csv", help="save the rows of the four checks")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(NAMES):
        parser.error(f"there is no table {min(unknown)!r}; choose from {', '.join(NAMES)}")
    return options


def main():
    options, all_rows = parse_options(), []
    for name in options.tables or NAMES:
        print(f"\n## {name}\n", flush=True)
        complete = options.studies >= N_STUDIES and not options.only
        with joblib.parallel_config(n_jobs=options.jobs):
            if name not in HELD_OUT:
                if options.sizes:
                    continue
                print(table := rates_of(name).table(options.studies), flush=True)
            elif options.sizes:
                print_sizes(name, choose_scenarios(name, options), options.studies)
                continue
            else:
                rows, table = verdict_table(name, choose_scenarios(name, options), options)
                all_rows += rows
                complete = complete and options.held_out and not options.no_fooof and DATA.is_dir()
        if options.write and all_rows:
            write_csv(options.write, all_rows)
        if complete:
            replace_between_markers(PAGE, name, table)


if __name__ == "__main__":
    main()
