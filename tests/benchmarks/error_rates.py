"""Measure how often the checks are right, and write the tables of docs/error-rates.md.

Each ``rates_<name>.py`` makes the table between that name's markers. Those of the four checks
list their scenarios. The others have a function ``table(n_studies)`` that returns Markdown.

The columns give percentages of the studies:

- Usual: the usual analysis finds an effect, in either direction.
- Real: the verdict is "robust" or "masked". A true effect must also have the right sign.
- Confounded: the verdict is "confounded".
- If it adds: the target's part is significant if rhythm and background add, whatever the verdict.
- fooof: a t-test finds an effect in fooof's measure. A true effect must have the right sign.
- Covered: the 95% interval of the target's part holds the truth.
"""

import argparse
import importlib
import json
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
from error_tables import SHARES, draw_figure, mean, page_table, summary, table_line
from harness import markdown_table, replace_between_markers
from held_out import HELD_OUT
from people import SIMULATED
from recordings import DATA
from resting import CACHE
from scenarios import draw_study, population_value
from scipy import stats

import spectral_confounds as sc

HERE = Path(__file__).resolve().parent
PAGE = HERE.parents[1] / "docs" / "error-rates.md"
STORED = Path(CACHE) / "rows.json"
NAMES = sorted(path.stem.removeprefix("rates_") for path in HERE.glob("rates_*.py"))
N_STUDIES, ALPHA = 60, 0.05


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
    found["Confounded"] = report.verdict == "confounded"
    if target is not None:
        low, high = target.confidence_interval
        found["If it adds"], found["Estimate"] = finds(target), target.estimate
        found["Covered"] = np.nan if scenario.no_truth else low <= truth <= high
    return found


def measure(name, scenario, n_studies, n_with_fooof):
    """Return one row of the table."""
    truth = population_value(scenario, rates_of(name).true_difference)
    studies = joblib.Parallel()(
        joblib.delayed(run_study)(name, scenario, number, truth, number < n_with_fooof)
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


def verdict_rows(name, scenarios, options):
    """Measure the scenarios, and print each row as it comes."""
    rows, n_with_fooof = [], 0 if options.no_fooof else options.fooof_studies
    print(markdown_table(("Scenario", *SHARES, "Estimate", "Truth"), []))
    for scenario in scenarios:
        rows.append(measure(name, scenario, options.studies, n_with_fooof))
        print(table_line(rows[-1]), flush=True)
    print("", summary(rows), f"One check took {mean(r['Seconds'] for r in rows):.2f} s.", sep="\n")
    return rows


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


def write_page(rows):
    """Keep the new rows beside the stored ones of other checks, and rewrite tables and figure."""
    stored = json.loads(STORED.read_text(encoding="utf-8")) if STORED.exists() else []
    rows = [row for row in stored if row["Check"] != rows[0]["Check"]] + rows
    STORED.write_text(json.dumps(rows), encoding="utf-8")
    for name in HELD_OUT:
        if own := [row for row in rows if row["Check"] == name]:
            replace_between_markers(PAGE, name, page_table(own))
    replace_between_markers(PAGE, "summary", summary(rows))
    draw_figure(rows, PAGE.parent / "figures" / "error_rates.png")


def parse_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("tables", nargs="*", help=f"any of {', '.join(NAMES)}; by default all")
    add("--studies", type=int, default=N_STUDIES, help="studies a scenario; fewer are only printed")
    add("--only", default="", help="run the scenarios whose label holds this text")
    add("--fooof-studies", type=int, default=30, help="how many of them fooof fits; it is slow")
    add("--no-fooof", action="store_true", help="leave fooof's column blank")
    add("--held-out", action="store_true", help="add the scenarios that are kept for a last test")
    add("--sizes", action="store_true", help="run no check; print the power of the usual test")
    add("--jobs", "--n-jobs", type=int, default=1, help="number of processes")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(NAMES):
        parser.error(f"there is no table {min(unknown)!r}; choose from {', '.join(NAMES)}")
    return options


def main():
    options = parse_options()
    complete = options.studies >= N_STUDIES and not options.only and DATA.is_dir()
    for name in options.tables or NAMES:
        print(f"\n## {name}\n", flush=True)
        with joblib.parallel_config(n_jobs=options.jobs):
            if name in HELD_OUT and options.sizes:
                print_sizes(name, choose_scenarios(name, options), options.studies)
            elif name in HELD_OUT:
                rows = verdict_rows(name, choose_scenarios(name, options), options)
                if complete and options.held_out and not options.no_fooof:
                    write_page(rows)
            elif not options.sizes:
                print(table := rates_of(name).table(options.studies), flush=True)
                if complete:
                    replace_between_markers(PAGE, name, table)


if __name__ == "__main__":
    main()
