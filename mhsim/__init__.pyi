from .blotters.files import read_trades as read_trades
from .calibration.calibrate import calibrate as calibrate
from .calibration.fit import Fit as Fit
from .calibration.normal_form import normal_form as normal_form
from .calibration.stability import StabilityStudy as StabilityStudy, stability_study as stability_study
from .common.errors import (
    AccuracyError as AccuracyError,
    AccuracyWarning as AccuracyWarning,
    Error as Error,
    InputError as InputError,
)
from .common.tables import Table as Table
from .fourier.expansions import price_expansion as price_expansion, short_expiry_vol as short_expiry_vol
from .fourier.smile import Smiles as Smiles, smile as smile, surface as surface
from .fourier.vanillas import digital as digital, implied_vol as implied_vol, vanilla as vanilla
from .market.conventions import Conventions as Conventions
from .market.files import read_market as read_market
from .market.market import Market as Market, fx_dates as fx_dates
from .market.settlement import FxDates as FxDates
from .model.examples import example as example
from .model.files import load_model as load_model
from .model.multi_heston import MultiHeston as MultiHeston
from .model.record import FitRecord as FitRecord
from .montecarlo.engine import MonteCarlo as MonteCarlo
from .montecarlo.paths import Paths as Paths
from .montecarlo.simulation import simulate as simulate, simulate_batches as simulate_batches
from .pricing.prices import price as price
from .pricing.results import PortfolioPrice as PortfolioPrice, Price as Price
from .products.averages import Asian as Asian, AverageStrike as AverageStrike, Lookback as Lookback
from .products.barriers import (
    Barrier as Barrier,
    DoubleNoTouch as DoubleNoTouch,
    NoTouch as NoTouch,
    OneTouch as OneTouch,
)
from .products.base import Product as Product
from .products.custom import Custom as Custom
from .products.exercise import American as American, Bermudan as Bermudan
from .products.multi_pair import (
    Basket as Basket,
    BestOf as BestOf,
    DualDigital as DualDigital,
    Spread as Spread,
    WorstOf as WorstOf,
)
from .products.portfolio import Portfolio as Portfolio, Trade as Trade
from .products.realised import (
    CorrelationSwap as CorrelationSwap,
    VarianceSwap as VarianceSwap,
    VolatilitySwap as VolatilitySwap,
)
from .products.strategies import RiskReversal as RiskReversal, Straddle as Straddle, Strangle as Strangle
from .products.strips import Accumulator as Accumulator, TargetRedemptionForward as TargetRedemptionForward
from .products.vanillas import (
    Digital as Digital,
    European as European,
    Forward as Forward,
    ForwardStart as ForwardStart,
)
from .quotes.deltas import atm_strike as atm_strike, strike_from_delta as strike_from_delta
from .quotes.quote import Quote as Quote
from .quotes.quotes import Quotes as Quotes
from .quotes.reader import read_quotes as read_quotes
from .risk.by_quote import QuoteRisk as QuoteRisk, quote_risk as quote_risk
from .risk.explain import Explanation as Explanation, explain as explain
from .risk.ladders import Ladder as Ladder, ladder as ladder
from .sensitivities.greeks import Greeks as Greeks, greeks as greeks
from .structuring.cash_flows import CashFlows as CashFlows, cash_flows as cash_flows
from .structuring.solving import solve as solve
from .validation.report import Check as Check, Report as Report
from .validation.run import validate as validate

__version__: str
