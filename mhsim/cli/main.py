"""The commands and their options. The work is imported late, so that --help is immediate."""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn

import click

from .. import __version__
from ..common.errors import AccuracyWarning, Error

Command = Callable[..., object]
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_SEED = click.option("--seed", type=int, default=0, show_default=True, help="Fixes every bit of the result.")
_THREADS = click.option("--threads", type=int, help="By default, one for each CPU.")
_CURRENCY = click.option("--currency", help="The total's currency, in place of the file's.")
_COLUMN = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADING=KEY",
    help="What a heading of TRADES means: Dir=side.",
)
_MATCH = click.option(
    "--match-quotes/--no-match-quotes",
    default=None,
    help="Value at the market's own smile, as is usual after a fit.",
)
_METHOD = click.option("--method", help="auto (the default), formula, pde or monte-carlo.")
_SCHEDULER = click.option("--scheduler", metavar="ADDRESS", help="Price on this Dask cluster.")


def _engine_options(command: Command) -> Command:
    for option in (
        _THREADS,
        click.option("--precision", default="double", show_default=True, help="double or single."),
        click.option(
            "--sampler", help="pseudo or sobol. By default pseudo with --paths, and else what suits."
        ),
        click.option("--measure", help="A currency, or universal."),
        click.option("--steps-per-year", type=float, help="By default, chosen for accuracy."),
        click.option("--scheme", default="qe", show_default=True, help="qe or full-truncation."),
        _SEED,
        click.option(
            "--paths", "n_paths", type=int, help="By default, enough for 0.1%, or 10,000 to simulate."
        ),
    ):
        command = option(command)
    return command


def _run(name: str, options: dict[str, object]) -> object:
    from . import commands

    return getattr(commands, name)(**options)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mhsim")
def main() -> None:
    """The multi-Heston FX model.

    MODEL is a model file, or one of the examples eur-usd-jpy-2010, aud-usd-jpy-2012, eur-usd-jpy-term and
    three-factor.
    TRADES is a TOML, CSV or xlsx file. The exit status is 0, 1 for a failed check, and 2 for bad input.
    """


@main.command()
@click.argument("model", default="eur-usd-jpy-2010")
@click.option("--level", default="default", help="quick, default or thorough.")
@click.option("--trades", metavar="TRADES", help="Check each of these trades too.")
@_COLUMN
@click.option("--html", metavar="FILE", help="Write the report as one page.")
@click.option("--json", "json_file", metavar="FILE", help="Write every comparison as JSON.")
@click.option("--verbose", is_flag=True, help="Print every comparison.")
@_SEED
@_THREADS
@_SCHEDULER
def validate(**options: object) -> None:
    """Check the engines against each other and against formulas."""
    if not _run("validate", options):
        sys.exit(FAILED)


@main.command()
@click.argument("model")
@click.argument("trades")
@click.option("--greeks", is_flag=True, help="Add deltas, gammas, and the slopes in v0, rates and time.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
@click.option("--out", metavar="FILE", help="Write the results to a .csv or .xlsx file.")
@click.option("--by", multiple=True, metavar="LABEL", help="Add subtotals by a label, or by pair or product.")
@_COLUMN
@_CURRENCY
@_METHOD
@click.option("--match-quotes", is_flag=True, help="For a fitted model, value at the market's own smile.")
@click.option("--formulas/--no-formulas", default=True, help="--no-formulas is --method monte-carlo.")
@_engine_options
@click.option("--variance-reduction/--no-variance-reduction", default=True)
@click.option("--target-stderr", type=float, help="Choose steps and paths for this error in the total.")
@_SCHEDULER
def price(**options: object) -> None:
    """Value a book of trades."""
    _run("price", options)


@main.command()
@click.argument("model")
@click.argument("trades")
@click.option("--out", metavar="FILE", help="Write every table, and the ladders, to a .csv or .xlsx file.")
@click.option("--html", metavar="FILE", help="Write the same as one page, with plots.")
@click.option("--plot", metavar="FILE", help="Draw the ladders: .png, .svg or .pdf.")
@click.option("--spot-moves", metavar="LIST", help="In percent. By default -5,-2,-1,0,1,2,5.")
@click.option("--vol-moves", metavar="LIST", help="In vol points. By default -2,-1,0,1,2.")
@_MATCH
@_COLUMN
@_CURRENCY
@_METHOD
@_engine_options
@_SCHEDULER
def risk(**options: object) -> None:
    """Show a book's value, delta, gamma, theta, and vega by pair and tenor."""
    _run("risk", options)


@main.command()
@click.argument("yesterday")
@click.argument("today")
@click.argument("trades")
@click.option("--out", metavar="FILE", help="Write the tables to a .csv or .xlsx file.")
@_MATCH
@_COLUMN
@_CURRENCY
@_engine_options
def explain(**options: object) -> None:
    """Split a book's change in value between two models into time, spots, rates and vols."""
    _run("explain", options)


@main.command()
@click.argument("model")
@click.option("--out", metavar="FILE", help="A .npz or .csv file. By default paths.npz, unless plotting.")
@click.option("--plot", metavar="FILE", help="Fans of rates, factors and correlations: .png, .svg or .pdf.")
@click.option("--times", metavar="LIST", help="Dates such as 1M,3M,1Y. By default, each week for a year.")
@click.option("--pairs", metavar="LIST", help="By default every pair, or past four currencies the spots'.")
@_engine_options
def simulate(**options: object) -> None:
    """Write simulated paths to a file, or plot them."""
    _run("simulate", options)


@main.command()
@click.argument("quotes", nargs=-1, required=True)
@click.argument("market")
@click.option("--term-structure", is_flag=True, default=None, help="Let parameters change at each tenor.")
@click.option("--factors", type=int, help="By default 2, or with a term structure what suits the currencies.")
@click.option("--out", metavar="FILE", help="Write the model file.")
@click.option("--html", metavar="FILE", help="Write a page with the smiles and an error map.")
@click.option("--tenors", metavar="LIST", help="Such as 1M,3M,1Y. By default, all.")
@click.option("--start", metavar="MODEL", help="Refit from this model, with no global search.")
@click.option("--fix", multiple=True, metavar="NAME=VALUE", help="Such as kappa=1.")
@click.option("--bound", multiple=True, metavar="NAME=LOW,HIGH", help="Such as xi=0,2.")
@click.option("--weight", multiple=True, metavar="KEY=VALUE", help="By pair, tenor or pillar: 10C=0.5.")
@click.option("--unit", help="percent or decimal, where the quotes leave it in doubt.")
@click.option("--pair", help="For a file that names none, or to take one from a file of several.")
@click.option("--date", help="The day to take from a file of several, or that its dated expiries run from.")
@_SEED
def calibrate(**options: object) -> None:
    """Fit one model to the vol quotes in CSV or xlsx files."""
    _run("calibrate", options)


@main.command()
@click.argument("model", default="three-factor")
@click.option("--json", "json_file", default="bench.json", show_default=True, help="Write the times as JSON.")
@click.option(
    "--html", default="bench.html", show_default=True, help="Write a page, with time against error."
)
@click.option("--seconds", type=float, default=1.0, show_default=True, help="How long to repeat each case.")
def bench(**options: object) -> None:
    """Time simulation, Fourier prices, exotics, risk and a fit, beside QuantLib if it is installed."""
    _run("bench", options)


def _say(kind: str, message: object) -> None:
    from ..common.tables import printable

    click.echo(f"{kind}: {printable(str(message))}", err=True)


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


def run() -> None:
    warnings.simplefilter("default", AccuracyWarning)
    warnings.showwarning = lambda message, *_, **__: _say("warning", message)
    signal.signal(signal.SIGTERM, _interrupt)  # so that a draft file is removed then too
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        main(prog_name="mhsim", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(BAD_INPUT)
    except (Error, ImportError) as error:
        _say("error", error)
        sys.exit(BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        click.echo("interrupted", err=True)
        os._exit(INTERRUPTED)  # drafts are gone by now; do not wait for threads or a cluster
