"""Fill a page's template. Jinja escapes every value, so users' names stay text."""

import base64
import functools
import io
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jinja2
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ..common.tables import cell_text, is_text
from ..files import kinds
from ..files.reading import FileName
from ..files.writing import write_text

COLOURS = ("#1f5fa8", "#d97a12", "#2e8b57", "#a23b72", "#6b5b95", "#5f6b73")
PICTURES = (".png", ".svg", ".pdf")
_MORE_COLOURS = ("#17a2b8", "#8c564b", "#b5a300", "#e377c2")


P = ParamSpec("P")
T = TypeVar("T")


def in_our_style(draw: Callable[P, T]) -> Callable[P, T]:
    """Keeps the user's matplotlib settings out of whatever `draw` makes and saves."""

    @functools.wraps(draw)
    def styled(*args: P.args, **kwargs: P.kwargs) -> T:
        ours = {
            "axes.prop_cycle": f"cycler(color={[*COLOURS, *_MORE_COLOURS]})",
            "svg.hashsalt": "mhsim",  # the same bytes on every run
            "text.parse_math": False,  # a name with dollar signs is text
            "axes.formatter.useoffset": False,
        }
        with matplotlib.style.context(["default", ours]):
            return draw(*args, **kwargs)

    return styled


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.grid(alpha=0.25, linewidth=0.5)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":  # its usual labels are mathematics, which our style does not parse
            low, high = sorted(axis.get_view_interval())
            axis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())


def embedded(figure: Figure) -> str:
    """The figure as the source of an image."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def write_page(path: FileName, template: str, **values: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mhsim", "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"], environment.tests["text"] = cell_text, is_text
    write_text(path, environment.get_template(template).render(**values), kinds.PAGE)
