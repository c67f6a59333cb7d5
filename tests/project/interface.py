"""The public interface as plain data. Each interface.json in fixtures/released is this, at a release."""

import dataclasses
import inspect

import mhsim as mh
from mhsim.cli.main import main

RESULTS = {
    "Check", "Fit", "FitRecord", "Greeks", "Ladder", "Paths", "PortfolioPrice", "Price", "QuoteRisk",
    "Report", "StabilityStudy",
}  # fmt: skip


def parameters(function):
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*dir(kind), *fields, *getattr(kind, "__annotations__", ())}
    return {
        name: parameters(member) if inspect.isfunction(member := getattr(kind, name, None)) else None
        for name in sorted(names)
        if not name.startswith("_")
    }


def describe(name):
    thing = getattr(mh, name)
    if not inspect.isclass(thing):
        return {"call": parameters(thing)}
    bases = [base.__name__ for base in thing.__mro__[1:] if base.__name__ in mh.__all__]
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__[1:]]}
    constructor = {} if name in RESULTS else {"call": parameters(thing)}
    return {**constructor, "bases": bases, "members": members(thing)}


def commands():
    return {
        name: {" ".join(each.opts + each.secondary_opts): each.nargs for each in command.params}
        for name, command in main.commands.items()
    }
