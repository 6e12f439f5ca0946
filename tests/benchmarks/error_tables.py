"""The tables and the figure of the four checks' error rates."""

import numpy as np
from harness import markdown_table

SHARES = ("Usual", "Real", "If it adds", "fooof", "Confounded", "Covered")
CHECKS = {
    "band_power": "Band power",
    "exponent": "Exponent",
    "power": "Event-related power",
    "frequency": "Frequency",
}


def mean(values):
    known = [value for value in values if not np.isnan(value)]
    return float(np.mean(known)) if known else np.nan


def percent(share):
    return "–" if np.isnan(share) else f"{100 * share:.0f}"


def label(row):
    return f"**{row['Scenario']}**" if row["True effect"] else row["Scenario"]


def table_line(row):
    sizes = [f"{row[column]:z.3f}" for column in ("Estimate", "Truth")]
    return "| " + " | ".join([label(row), *(percent(row[c]) for c in SHARES), *sizes]) + " |"


def page_table(rows):
    columns = ("Real", "fooof", "Confounded", "Covered")
    ordered = sorted(rows, key=lambda row: row["True effect"])
    cells = [(label(row), *(percent(row[column]) for column in columns)) for row in ordered]
    return markdown_table(("Scenario", *columns), cells)


def summary(rows):
    """Return the means and the worst cases of each check, for open and held-out scenarios."""
    lines = []
    for name, check in CHECKS.items():
        for kind, held_out in (("", False), (", held out", True)):
            own = [row for row in rows if (row["Check"], row["Held out"]) == (name, held_out)]
            effects = [row for row in own if row["True effect"]]
            confounds = [row for row in own if not row["True effect"]]
            shares = [
                mean(row["Real"] for row in confounds),
                max((row["Real"] for row in confounds), default=np.nan),
                mean(row["fooof"] for row in confounds),
                *(mean(row[c] for row in effects) for c in ("Real", "If it adds", "fooof")),
                mean(row["Confounded"] for row in effects),
                np.fmin.reduce([np.nan, *(row["Covered"] for row in own)]),
            ]
            if own:
                lines.append((check + kind, *map(percent, shares)))
    header = ("Check", "False", "False, worst", "False, fooof", "Found", "Found if it adds")
    return markdown_table((*header, "Found, fooof", "True but confounded", "Worst coverage"), lines)


def draw_figure(rows, path):
    """Draw each scenario as a dot, for the check and for fooof with a t-test."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    titles = ("Confounds called real (lower is better)", "True effects found (higher is better)")
    methods = (
        ("Real", "the check", "#0072B2", -0.17),
        ("fooof", "fooof with a t-test", "#D55E00", 0.17),
    )
    for ax, title, true in zip(axes, titles, (False, True), strict=True):
        for column, method, color, shift in methods:
            for place, name in enumerate(CHECKS):
                own = [r for r in rows if (r["Check"], r["True effect"]) == (name, true)]
                shares = 100 * np.array([row[column] for row in own])
                heights = place + shift + np.linspace(-0.08, 0.08, len(own))
                ax.plot(shares, heights, "o", c=color, ms=5, alpha=0.6, mew=0, label=method)
                ax.vlines(100 * mean(shares / 100), place + shift - 0.15, place + shift + 0.15, "k")
                method = None
        ax.set(title=title, xlabel="Studies (%)", xlim=(-3, 103), ylim=(3.5, -0.5))
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_yticks(range(len(CHECKS)), CHECKS.values())
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower right", ncols=2, frameon=False
    )
    figure.suptitle(
        "Simulated and planted studies: one dot a scenario, with the mean", size="medium"
    )
    figure.savefig(path, dpi=110)
