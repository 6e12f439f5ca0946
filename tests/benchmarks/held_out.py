"""Scenarios that are kept for a last test. They run only with ``--held-out``.

Do not read or run them while you work on a check. Their rates are then a fair estimate of how
the check does on studies that it was not tuned for.
"""

from dataclasses import replace

from people import CLOSED, MOVEMENT, OPEN, SIMULATED, Change
from rates_power import TWO_READINGS, alpha, beta, theta
from scenarios import BETA, GROUPS, SLOPE, THETA, Scenario

_SCENARIOS = {
    "band_power": [
        Scenario("A knee moves up, theta", MOVEMENT, confound=Change(knee=4), band=THETA),
        Scenario(
            "A floor grows with a predictor",
            SIMULATED,
            confound=Change(floor=4),
            band=BETA,
            design=SLOPE,
        ),
        Scenario(
            "Alpha speeds out of a narrow band",
            SIMULATED,
            confound=Change(shift=0.6),
            band=(8, 10.5),
        ),
        Scenario("Alpha widens", SIMULATED, Change(widening=0.54)),
        Scenario(
            "Beta falls, with muscle",
            OPEN,
            Change(beta=-0.77),
            Change(muscle=0.7),
            Change(beta=2),
            BETA,
        ),
        Scenario(
            "Alpha rises in one group, background flattens",
            SIMULATED,
            Change(alpha=5),
            Change(tilt=-0.3, offset=0.7),
            design=GROUPS,
        ),
    ],
    "exponent": [
        Scenario("Gain, and alpha slows", MOVEMENT, confound=Change(gain=2, shift=-1)),
        Scenario(
            "Muscle grows with a predictor", SIMULATED, confound=Change(muscle=3), design=SLOPE
        ),
        Scenario("Alpha falls and widens", SIMULATED, confound=Change(alpha=-5, widening=0.5)),
        Scenario("The whole spectrum steepens", OPEN, Change(whole_tilt=0.12)),
        Scenario(
            "Steeper in one group, with muscle",
            SIMULATED,
            Change(tilt=0.38),
            Change(muscle=1),
            design=GROUPS,
        ),
        Scenario("Flatter, and alpha grows", MOVEMENT, Change(tilt=-0.15), Change(alpha=4)),
    ],
    "power": [
        theta("Outlying trials", MOVEMENT, confound=Change(artefact=12)),
        alpha("A floor throughout", CLOSED, confound=Change(floor=5), lasting=True),
        alpha("Gain after the event", SIMULATED, confound=Change(gain=1.5)),
        beta("Less beta", OPEN, effect=Change(beta=-0.94)),
        theta(
            "More theta, with an ERP", MOVEMENT, effect=Change(theta=1.5), confound=Change(erp=1.5)
        ),
        alpha(
            "Deeper suppression of a larger alpha",
            SIMULATED,
            effect=Change(alpha=-1.8),
            confound=Change(alpha=2),
            lasting=True,
            no_truth=TWO_READINGS,
        ),
    ],
    "frequency": [
        Scenario("Outlying trials", CLOSED, confound=Change(artefact=20)),
        Scenario("A rhythm appears above alpha", SIMULATED, confound=Change(sigma=5)),
        Scenario("More and flatter background", MOVEMENT, confound=Change(offset=3, tilt=-0.5)),
        Scenario("Slower with a predictor", SIMULATED, Change(shift=-2.8), design=SLOPE),
        Scenario("Slower, with muscle", CLOSED, Change(shift=-0.25), Change(muscle=5)),
        Scenario("Faster, background falls", SIMULATED, Change(shift=0.24), Change(offset=-3)),
    ],
}
HELD_OUT = {
    check: [replace(scenario, held_out=True) for scenario in scenarios]
    for check, scenarios in _SCENARIOS.items()
}
