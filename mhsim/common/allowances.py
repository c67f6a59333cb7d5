"""Every part of a stated error that is assumed and not measured, each with its evidence.

The studies are tests that `make test-slow` runs at full size. docs/errors.md gives their results.
"""

from typing import NamedTuple


class StepBias(NamedTuple):
    """The bias of time steps, in standard deviations of one path's value. It goes as the step to the `order`.

    `share` is the part of the claim's variance that one step holds, and `turnover` is xi^2 x step / V.
    """

    by_share: float
    by_turnover: float
    order: int = 2

    def __call__(self, share: float, turnover: float) -> float:
        if self.order == 1:
            return self.by_share * share + self.by_turnover * (share * turnover) ** 0.5
        return share * (self.by_share * min(share, turnover) + self.by_turnover * turnover)


# tests/products/test_coverage.py compares coarse steps with formulas, and with far finer steps.
ON_FIXINGS = StepBias(0.1, 0.015)
ON_VARIANCE = StepBias(1.5, 0.02)  # where little noise is left but that of the variance path itself
IN_WINDOWS = StepBias(0.1, 0.15)
HEDGED_STRIP, HEDGED_LOOKBACK = StepBias(0.2, 0.03), StepBias(0.8, 0.35)  # with a dynamic hedge
AT_A_TOUCH = StepBias(0.05, 0.05, 1)  # of what a static hedge misses
MEMORY = 4.0  # over kappa: the most years of which a step's `share` is taken
EULER_COARSENESS = 32  # full truncation needs this many steps for one of QE's: tests/montecarlo/test_bias.py

# Differences, as shares of the simulated part of a Greek. tests/products/test_hard_greeks.py sweeps them.
BUMP_BIAS = 0.25  # times the bump squared. A central difference of a power from -1 to 3 is off by 0 to 1
GAMMA_FIT_BIAS = 0.02  # as much as noise can hide of the bias that a stencil measures
ROOT_TIME_BIAS = 2.0  # times the bump squared, where a value goes as the root of the time to a near date
SPIKE_BIAS = 1e-3  # times the squared ratio of a law's standard deviation to the width of its peak
BIAS_IN_A_DIFFERENCE = 0.3  # times its `StepBias`: most of its spread is from paths that a bump flips
LEAST_STENCIL_BIAS = 1e-4  # of the whole Greek, for where its simulated part passes through 0
NOISE_IN_A_BIAS = 1.5  # standard errors: only what a measured bias has above this counts

# Rare payments: tests/products/test_hard_prices.py. Seeing none is consistent with three, at 95%.
UNSEEN_EVENTS = 1.5
ENOUGH_EVENTS, ENOUGH_PLAIN_EVENTS = 30, 6  # to trust a sample's variance. Controls can hide events

# Americans: tests/products/test_hard_prices.py, against QuantLib and published prices.
EXTRAPOLATION_BIAS = 0.3  # of what the extrapolation adds
EXERCISE_RULE_BIAS = 1.5e-3  # of the value: what a learnt rule loses

# A static hedge's Fourier rule, beyond what a finer one shows: tests/fourier/test_restarts.py.
INTEGRAL_ERROR = 2e-6  # of the payout
# Touches are moved to nearby times, which leaves a bias even where the hedge leaves no noise: the report's
# barriers at a constant vol show it.
LEAST_HEDGE_DEVIATION = 0.015  # of the payout, times the chance of a touch

# The PDE. tests/pde/test_meshes.py compares 1,000 drawn models with prices by reflection.
PDE_LEAST_ERROR = 1e-5  # of the payout: what could hide between the nodes of all three meshes
PDE_WEEKEND_ERROR = 0.04  # of what a weekend's carry would do to the value
# Multiples of the value's error, for a derivative over one standard deviation or over the input's own size.
PDE_DELTA_ERROR, PDE_GAMMA_ERROR, PDE_V0_ERROR, PDE_OTHER_ERROR = 4.0, 20.0, 2.0, 4.0
