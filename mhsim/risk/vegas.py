"""Each trade's vega."""

import numpy as np

from ..calibration.response import Response
from ..common.arrays import Floats
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.scheduling import Progress
from ..pricing.book import resolve_book
from ..products.portfolio import Portfolio
from .by_quote import VOL_POINT
from .directions import along_quotes
from .steps import estimated, in_any_scenario

_USUAL_PATHS = 2**14


def vegas_by_trade(
    model: MultiHeston, book: Portfolio, engine: MonteCarlo, match_quotes: bool, progress: Progress | None
) -> dict[str, Floats]:
    """By quoted pair, for one vol point on its levels: each trade's, in its own currency."""
    engine = engine.replace(n_paths=engine.n_paths or _USUAL_PATHS, target_relative=None)
    plan, response = in_any_scenario(resolve_book(model, book, match_quotes), engine), Response(model)
    pairs = list(dict.fromkeys(str(quote.pair) for quote in response.quotes))
    moves = VOL_POINT * np.array([[q.pair == pair and q.is_level for q in response.quotes] for pair in pairs])
    columns = [each for move in moves for each in along_quotes(plan, response, move)]
    return dict(zip(pairs, estimated(plan, columns, progress).values.reshape(len(pairs), -1), strict=True))
