"""Starting points: random loadings and speeds, with the rest read off the quotes by the expansions."""

import numpy as np
from scipy.optimize import nnls

from ..common.arrays import Floats
from ..fourier.expansions import first_period_coefficients, short_expiry_inputs, vol_of_vol_terms
from ..model.decay import phi
from ..model.dynamics import KAPPA, KAPPA_THETA, LOADINGS, RHO, V0, XI
from .normal_form import normalised
from .objective import Objective

_TRIES = 3  # for each start, of which the vol-of-vol expansion picks the best


class Starts:
    def __init__(self, objective: Objective, shape: tuple[int, int], rng: np.random.Generator) -> None:
        self.objective, self.targets, self.shape, self.rng = objective, objective.targets, shape, rng
        targets = self.targets
        self.skews, self.wings = np.array([self._short_smile(part) for part in targets.parts]).T
        # Term structures are matched on the pillar of each smile that is nearest the money.
        order = np.lexsort((abs(targets.log_strikes), targets.expiries, targets.pair_of))
        smiles = np.column_stack([targets.pair_of, targets.expiries])[order]
        self.central = order[np.unique(smiles, axis=0, return_index=True)[1]]

    def _short_smile(self, part: slice) -> tuple[float, float]:
        expiries = self.targets.expiries[part]
        first = expiries == expiries.min()
        m, variances = -self.targets.log_strikes[part][first], self.targets.vols[part][first] ** 2
        if len(np.unique(m.round(9))) < 3:
            return 0.0, 0.0
        level, slope, bend = np.linalg.lstsq(np.vander(m, 3, increasing=True), variances, rcond=None)[0]
        return short_expiry_inputs(max(level, variances.min() / 2), slope, bend)

    def _candidate(self) -> Floats:
        targets, rng, d = self.targets, self.rng, self.shape[1]
        matrix = np.zeros(self.shape)
        loadings = rng.normal(size=(self.shape[0] - LOADINGS, d))
        matrix[LOADINGS:], matrix[KAPPA] = (
            loadings - loadings[0],
            np.exp(rng.uniform(np.log(0.3), np.log(12), d)),
        )
        matrix = normalised(matrix, sort=False)
        bases, quotes = matrix[self.objective.rows]
        b = quotes - bases

        t, variances = targets.expiries[self.central, None], targets.vols[self.central] ** 2
        squares, x = b[targets.pair_of[self.central]] ** 2, matrix[KAPPA] * t
        design = np.hstack([squares * phi(1, x), squares * x * phi(2, x)]) / variances[:, None]
        typical = variances.mean() / d  # a gentle pull keeps every factor alive
        pull = 0.1 / typical * np.eye(2 * d)
        wanted = np.concatenate([np.ones(len(t)), np.full(2 * d, 0.1)])
        v0, theta = nnls(np.vstack([design, pull]), wanted)[0].reshape(2, d).clip(min=typical / 10)

        rho_xi = np.linalg.lstsq(b**3 * v0, self.skews, rcond=0.05)[0]
        wing = np.linalg.lstsq(b**4 * v0, self.wings, rcond=0.05)[0]
        xi = np.sqrt((wing - 2 * rho_xi**2).clip(v0, 50 * v0)) * np.exp(rng.normal(0, 0.3, d))
        rho = (rho_xi / xi).clip(-0.7, 0.7) + rng.uniform(-0.25, 0.25, d)
        matrix[V0], matrix[KAPPA_THETA], matrix[XI], matrix[RHO] = v0, matrix[KAPPA] * theta, xi, rho
        return matrix

    def _expansion_errors(self, candidates: list[Floats]) -> Floats:
        targets = self.targets
        terms = np.array([self.objective.terms(matrix)[targets.pair_of, 0] for matrix in candidates])
        with np.errstate(all="ignore"):  # a wild candidate only has to lose
            coefficients = first_period_coefficients(terms, targets.expiries)
            deviation, correction = vol_of_vol_terms(coefficients, targets.log_strikes)
            misses = (deviation + correction) / targets.root_years - targets.vols
        return np.median(np.nan_to_num(abs(misses), nan=np.inf), axis=1)

    def fresh(self) -> Floats:
        candidates = [self._candidate() for _ in range(_TRIES)]
        return candidates[int(self._expansion_errors(candidates).argmin())]

    def near(self, matrix: Floats) -> Floats:
        """`matrix` with one factor drawn anew, which is how neighbouring minima differ."""
        result, k = matrix.copy(), self.rng.integers(matrix.shape[1])
        result[:, k] = self._candidate()[:, k]
        return result
