"""What every `plot` method shares."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_for(ax: "Axes | None") -> "Axes":
    """Those that were given, or a new figure's."""
    from matplotlib.axes import Axes

    if ax is not None:
        return checks.instance("ax", ax, Axes)
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def draw_smiles(
    ax: "Axes | None",
    smiles: Mapping[str, Iterable[tuple[float | str, float]]],
    x_label: str,
    style: str = "o-",
) -> "Axes":
    """Each one is a list of places and decimal vols. Several keep their colours when drawn again."""
    axes = axes_for(ax)
    for n, (name, points) in enumerate(smiles.items()):
        places, vols = zip(*points, strict=True)
        axes.plot(
            places,
            [100 * vol for vol in vols],
            style,
            ms=4,
            color=f"C{n % 10}" if len(smiles) > 1 else None,
            label=name if "-" in style else None,
        )
    axes.set(xlabel=x_label, ylabel="implied vol, %")
    if "-" in style:
        axes.legend(fontsize="small", frameon=False, ncols=1 + len(smiles) // 7)
    return axes
