"""The model as users hold it: its parameters, their change of measure, and its closed forms."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..common import checks, limits, tenors
from ..common.arrays import Floats, Numbers, Vector, plain, read_only
from ..common.errors import AccuracyError, InputError
from ..common.immutable import FrozenDict, Value
from ..common.tables import Table, as_html, printable
from ..common.tenors import Moment, Times, When
from ..files import kinds, toml, writing
from ..files.reading import FileName
from ..market.clock import require_ahead
from ..market.files import market_table
from ..market.market import Market, curves_of
from ..quotes.quotes import Quotes
from . import parameters
from .dynamics import KAPPA, KAPPA_THETA, LOADINGS, NO_BREAKS, RHO, XI, Dynamics, Exponent
from .explosion import explosion_time
from .record import FitRecord, record_table
from .scenario import Scenario
from .transform import Powers, law_of, log_moments

FIELDS = ("name", "measure", "breaks", "v0", "kappa", "theta", "kappa_theta", "xi", "rho", "loadings")

Parameter: TypeAlias = float | Vector | Sequence[Vector]


class MultiHeston(Value):
    """N currencies driven by d shared CIR variance factors. docs/model.md has the dynamics.

    market: the `Market`. name: a title for reports.
    measure: the currency, or "universal", under whose measure kappa and theta are quoted.
    loadings: d numbers for each currency. A pair's exposure is its quote's less its base's.
    v0, kappa, theta, xi, rho: d numbers each, in yearly units. kappa may be zero or negative if
    kappa x theta is not negative; `kappa_theta` gives that product in place of theta.
    breaks: the times at which parameters change. Any but v0 may then have a row for each period, and
    those attributes all have the shape (periods, d). The last period runs for ever.
    record: what `calibrate` leaves on a model, a `FitRecord`. A change of parameters drops it.

    >>> market = mh.Market({"EURUSD": 1.1}, {"USD": 0.04, "EUR": 0.02})
    >>> model = mh.MultiHeston(market, "USD", {"USD": [0], "EUR": [[-0.1], [-0.08]]}, v0=[1], kappa=[2],
    ...                        theta=[1], xi=[3], rho=[-0.3], breaks=["3M"])
    >>> model.breaks, model.xi.shape
    ((0.25,), (2, 1))
    """

    market: Market
    measure: str
    name: str
    record: FitRecord | None
    _breaks: tuple[Moment, ...]
    _dynamics: Dynamics
    _theta: parameters.Rows | None

    def __init__(
        self,
        market: Market,
        measure: str,
        loadings: Mapping[str, Parameter],
        v0: float | Vector,
        kappa: Parameter,
        theta: Parameter | None = None,
        xi: Parameter | None = None,
        rho: Parameter | None = None,
        *,
        kappa_theta: Parameter | None = None,
        name: str = "",
        breaks: Sequence[When] | Floats | None = None,
        record: FitRecord | None = None,
    ) -> None:
        curves = curves_of(checks.instance("market", market, Market))
        written, times = ((), NO_BREAKS) if breaks is None else parameters.breaks(breaks, curves)
        levels = parameters.vector("v0", v0, None)
        rows, n, d = parameters.rows, len(written) + 1, len(levels)
        speeds, xis, rhos = rows("kappa", kappa, n, d), rows("xi", xi, n, d), rows("rho", rho, n, d)
        if (theta is None) == (kappa_theta is None):
            raise InputError("theta: give either theta or kappa_theta, and not both")
        thetas = None if theta is None else rows("theta", theta, n, d)
        inflows = parameters.inflows(speeds, thetas) if thetas else rows("kappa_theta", kappa_theta, n, d)
        parameters.require_ranges(levels, inflows, xis, rhos)
        by_row = [levels] * n, speeds, inflows, xis, rhos, *parameters.loadings(loadings, curves, n, d)
        values, measure = read_only(np.array(by_row).swapaxes(0, 1)), curves.measure("measure", measure)
        self._set(
            market=market, measure=measure, name=checks.text("name", name), _breaks=written, _theta=thetas,
            record=None if record is None else checks.instance("record", record, FitRecord),
            _dynamics=Dynamics(measure, market.currencies, times, values),
        )  # fmt: skip

    def _shown(self, by_period: Floats) -> Floats:
        return by_period if self._breaks else by_period[0]

    def _arguments(self) -> dict[str, object]:
        level = {"theta": self.theta.tolist()} if self._theta else {"kappa_theta": self.kappa_theta.tolist()}
        breaks = {"breaks": [tenors.written(each) for each in self._breaks]} if self._breaks else {}
        return {
            "name": self.name, "measure": self.measure, **breaks,
            "v0": self.v0.tolist(), "kappa": self.kappa.tolist(), **level,
            "xi": self.xi.tolist(), "rho": self.rho.tolist(),
            "loadings": {code: vector.tolist() for code, vector in self.loadings.items()},
            "market": self.market,
        }  # fmt: skip

    def _remembered(self) -> dict[str, object]:
        return {"record": self.record}

    @property
    def currencies(self) -> tuple[str, ...]:
        return self.market.currencies

    @property
    def n_factors(self) -> int:
        return self._dynamics.n_factors

    @property
    def breaks(self) -> tuple[float, ...]:
        """In years."""
        return tuple(curves_of(self.market).clock.calendar(self._dynamics.breaks).tolist())

    @property
    def quotes(self) -> Quotes | None:
        """Those that the model was fitted to, if it was."""
        return self.record.quotes if self.record else None

    @property
    def v0(self) -> Floats:
        return self._dynamics.v0

    @property
    def kappa(self) -> Floats:
        return self._shown(self._dynamics.values[:, KAPPA])

    @property
    def kappa_theta(self) -> Floats:
        return self._shown(self._dynamics.values[:, KAPPA_THETA])

    @property
    def xi(self) -> Floats:
        return self._shown(self._dynamics.values[:, XI])

    @property
    def rho(self) -> Floats:
        return self._shown(self._dynamics.values[:, RHO])

    @property
    def loadings(self) -> Mapping[str, Floats]:
        rows = enumerate(self.currencies, LOADINGS)
        return FrozenDict((code, self._shown(self._dynamics.values[:, row])) for row, code in rows)

    @property
    def theta(self) -> Floats:
        """Each factor's long-run level under `measure`: infinite where kappa has become 0."""
        if self._theta is not None:
            return read_only(self._shown(np.array(self._theta)))
        level = np.where(self.kappa_theta > 0, np.inf, 0.0)
        return read_only(np.divide(self.kappa_theta, self.kappa, out=level, where=self.kappa != 0))

    def replace(self, **changes: object) -> "MultiHeston":
        """A copy with `changes` to some of the constructor's arguments."""
        arguments, changes = self._arguments(), checks.keyed(changes, (*FIELDS, "market", "record"))
        if changes.keys() & {"theta", "kappa_theta"}:
            arguments.update(theta=None, kappa_theta=None)
        elif "kappa" in changes and np.isfinite(self.theta).all():
            arguments.update(theta=self.theta, kappa_theta=None)
        if changes.keys() <= {"name", "market"}:
            arguments["record"] = self.record
        return checks.build(MultiHeston, arguments | changes)

    def under(self, measure: str) -> "MultiHeston":
        """The same model, with kappa and theta restated under another `measure`."""
        if (restated := self._under(measure)) is self._dynamics:
            return self
        kappa, inflow = self._shown(restated.kappa), self.kappa_theta
        return self.replace(measure=restated.measure, kappa=kappa, kappa_theta=inflow, record=self.record)

    def _under(self, measure: str) -> Dynamics:
        return self._dynamics.under(curves_of(self.market).measure("measure", measure))

    def exposure(self, pair: str) -> Floats:
        """The loading of `pair` on each factor: its quote currency's less its base currency's."""
        return self._shown(self._dynamics.exposure(curves_of(self.market).pair("pair", pair)))

    def _instant(self, weights: Floats, variance: Vector | None, time: When | Times | None) -> Floats:
        """The sum over factors of their levels times `weights`, which are by period."""
        levels = self.v0 if variance is None else checks.array("variance", variance)
        if levels.shape[-1:] != self.v0.shape or (levels < 0).any():
            remedy = f"its last axis must hold the {self.n_factors} factors' non-negative levels"
            raise checks.refuse("variance", variance, remedy)
        if time is None:
            if self._breaks and levels.ndim > 1:
                raise InputError("time: the parameters change with time, so give it, as in time=paths.times")
            return levels @ weights[0]
        curves = curves_of(self.market)
        times = curves.clock.expiries("time", curves.first_pair, time)[0]
        checks.flattened(variance=levels[..., 0], time=times)
        return np.sum(levels * weights[self._dynamics.breaks.searchsorted(times, "right")], axis=-1)

    def _exposures(self, *pairs: str) -> list[Floats]:
        return [self._dynamics.exposure(curves_of(self.market).pair("pair", pair)) for pair in pairs]

    def covariance(
        self, pair: str, other: str, variance: Vector | None = None, *, time: When | Times | None = None
    ) -> Numbers:
        """Instantaneous covariance of the log rates of `pair` and `other`, per year.

        variance: the factors' levels on its last axis, as `Paths.variance` has them: by default v0.
        time: when, for a model with breaks: by default today. It broadcasts against the levels.
        """
        first, second = self._exposures(pair, other)
        return plain(self._instant(first * second, variance, time))

    def variance(
        self, pair: str, variance: Vector | None = None, *, time: When | Times | None = None
    ) -> Numbers:
        """Instantaneous variance of a log rate, per year. Arguments are as for `covariance`."""
        return self.covariance(pair, pair, variance, time=time)

    def correlation(
        self, pair: str, other: str, variance: Vector | None = None, *, time: When | Times | None = None
    ) -> Numbers:
        """Instantaneous correlation of two log rates, or 0 if either stands still. See `covariance`."""
        b, c = self._exposures(pair, other)
        return _correlation(*(self._instant(each, variance, time) for each in (b * c, b * b, c * c)))

    def skew(self, pair: str, variance: Vector | None = None, *, time: When | Times | None = None) -> Numbers:
        """Instantaneous correlation of a log rate with its variance, or 0. See `covariance`."""
        (b,), xi, rho = self._exposures(pair), self._dynamics.xi, self._dynamics.rho
        sums = b**3 * rho * xi, b**4 * xi**2, b**2
        return _correlation(*(self._instant(each, variance, time) for each in sums))

    def feller(self) -> Floats:
        """2 kappa theta - xi^2 for each factor, under any measure. Below 0, the factor reaches 0."""
        return 2 * self.kappa_theta - self.xi**2

    def explosion_time(self, pair: str, order: float = 2, measure: str | None = None) -> float:
        """Years until E[rate^order] of `pair` is infinite. The `measure` is by default its quote's."""
        clean, order = curves_of(self.market).pair("pair", pair), checks.number("order", order)
        dynamics = self._under(clean.quote if measure is None else measure)
        time = explosion_time(dynamics, dynamics.exponent(clean).times(order))
        return curves_of(self.market).clock.calendar(time) if time < limits.YEARS else time

    def _horizon(self, time: When, pair: str | None = None) -> float:
        curves = curves_of(self.market)
        dated_by = curves.first_pair if pair is None else curves.pair("pair", pair)
        years = curves.clock.expiry("time", dated_by, tenors.moment("time", time)).time
        require_ahead("time", time, years)
        return years

    def transform(
        self, pair: str, w: complex | Sequence[complex] | Powers, time: When, measure: str | None = None
    ) -> complex | Powers:
        """E[(rate / forward)^w] of `pair` at one `time`, for real or complex `w` of any shape.

        The `measure` is the quote currency's by default. A real moment that has exploded is infinite.
        """
        clean, powers = curves_of(self.market).pair("pair", pair), checks.array("w", w, "iufc")
        dynamics = self._under(clean.quote if measure is None else measure)
        law = law_of(dynamics, self._horizon(time, pair), None, dynamics.exponent(clean))
        return _exponential(log_moments(law, powers.ravel()).reshape(powers.shape))

    def joint_transform(
        self, powers: Mapping[str, complex], time: When, measure: str | None = None
    ) -> complex:
        """E[product of (rate / forward)^w] at `time`, for `powers` {pair: w}.

        The `measure` is the model's by default.
        """
        dynamics = self._under(self.measure if measure is None else measure)
        total = np.zeros((2, *dynamics.xi.shape))
        for pair, given in checks.mapping("powers", powers, '{"EURUSD": 1, "JPYUSD": 2j}').items():
            if (w := checks.array(f"powers.{pair}", given, "iufc")).ndim:
                raise checks.refuse(f"powers.{pair}", w, "must be one number")
            total = total + w * np.array(dynamics.exponent(curves_of(self.market).pair("powers", pair)))
        law = law_of(dynamics, self._horizon(time), Exponent(*total.real), Exponent(*total.imag))
        return np.asarray(
            _exponential(log_moments(law, np.array([1j if np.iscomplexobj(total) else 0.0])))
        ).item()

    def table(self) -> Table:
        """The parameters, with a column for each factor."""
        named = {name: getattr(self, name) for name in ("v0", "kappa", "theta", "xi", "rho")}
        named |= {f"loadings.{code}": vector for code, vector in self.loadings.items()}
        return parameters.table(named | {"Feller quantity": self.feller()}, self.breaks)

    def _headline(self) -> str:
        dated = f" on {self.market.date}" * bool(self.market.date)
        fit = (
            f"; fitted to {len(self.record.quotes)} quotes, RMSE {100 * self.record.rmse:.4f} vol points"
            if self.record
            else ""
        )
        name = self.name or "Multi-Heston model"
        return f"{name}: {', '.join(self.currencies)}{dated}, under the {self.measure} measure{fit}"

    def __repr__(self) -> str:
        """As a table, where the arguments would be too many to read."""
        return (
            f"{printable(self._headline())}\n{self.table()}"
            if self._breaks or self.record
            else super().__repr__()
        )

    def _repr_html_(self) -> str:
        return as_html(self._headline(), self.table())

    def to_toml(self) -> str:
        """The text of a model file, in the oldest format that holds it."""
        table = {key: value for key, value in self._arguments().items() if key != "market" and value}
        market, version = market_table(self.market)
        fit = {"fit": record_table(self.record)} if self.record else {}
        return toml.dumps(table | market | fit, max(version, 2 if self._breaks or fit else 1))

    def save(self, path: FileName) -> None:
        """Write a model file at `path`, which `load_model` reads back to the same bits."""
        writing.write_text(path, self.to_toml(), kinds.MODEL)


def dynamics_of(model: MultiHeston) -> Dynamics:
    return model._dynamics


def scenario_of(model: MultiHeston) -> Scenario:
    return Scenario(curves_of(model.market), model._dynamics)


def model_from(
    dynamics: Dynamics, market: Market, name: str = "", record: FitRecord | None = None
) -> MultiHeston:
    values = dynamics.values + 0.0 if len(dynamics.breaks) else dynamics.values[0] + 0.0  # no negative zeros
    kappa, inflow = values[..., KAPPA, :], values[..., KAPPA_THETA, :]
    theta, kappa_theta = (inflow / kappa, None) if (abs(kappa) > 1e-4).all() else (None, inflow)
    loadings = {code: values[..., dynamics.row(code), :] for code in dynamics.currencies}
    return MultiHeston(
        market,
        dynamics.measure,
        loadings,
        dynamics.v0,
        kappa,
        theta,
        values[..., XI, :],
        values[..., RHO, :],
        kappa_theta=kappa_theta,
        name=name,
        breaks=curves_of(market).clock.calendar(dynamics.breaks),
        record=record,
    )


def _correlation(covariance: Floats, first: Floats, second: Floats) -> Numbers:
    deviations = np.sqrt(first) * np.sqrt(second)
    return plain(np.clip(covariance / np.where(deviations > 0, deviations, np.inf), -1, 1))


def _exponential(logarithm: Powers) -> complex | Powers:
    if (np.isfinite(logarithm) & (logarithm.real > 709)).any():
        raise AccuracyError("the transform is finite but too large for a float; use smaller powers")
    return np.exp(logarithm) if logarithm.ndim else np.exp(logarithm).item()
