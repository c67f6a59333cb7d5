"""What mypy must accept, and reject in the installed wheel. An ignore that is not needed is an error."""

import datetime
from typing import assert_type

import mhsim as mh

model, option = mh.example(), mh.European("EURUSD", "25C", expiry="6M")
assert_type(mh.price(model, option), mh.Price)
assert_type(mh.price(model, [option, mh.Forward("EURUSD", 1.3, datetime.date(2030, 1, 7))]), list[mh.Price])
assert_type(mh.price(model, mh.Portfolio([(option, 1e6)])), mh.PortfolioPrice)
assert_type(mh.greeks(model, option).delta["EURUSD"], float)
assert_type(mh.vanilla(model, "EURUSD", 1.3, "1Y"), float)
mh.Barrier("EURUSD", 1.1, "6M", lower=1.07, window=(0, "3M"))
mh.Asian("EURUSD", 1.1, {"every": "1M", "until": "1Y"})
market = mh.Market(
    {"EURUSD": 1.0358}, {"USD": 0.043}, date="2025-02-10", forward_points={"EURUSD": {"1M": 13.19}}
)
fit = mh.calibrate(mh.read_quotes("quotes.csv"), market, factors=3, term_structure=True)
assert_type(mh.quote_risk(fit.model, option).vega["EURUSD"], float)

mh.Europaen("EURUSD", 1.3, 1)  # type: ignore[attr-defined]
mh.calibrate(mh.read_quotes("quotes.csv"), market, factorz=2)  # type: ignore[call-arg]
print(fit.rsme)  # type: ignore[attr-defined]
