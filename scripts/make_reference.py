"""Write docs/reference.md from the docstrings of the public interface."""

import functools
import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import mhsim as mh

PAGE = Path(__file__).parent.parent / "docs/reference.md"
SUBJECTS = {
    "market": "Markets",
    "model": "Models",
    "quotes": "Quotes",
    "calibration": "Calibration",
    "fourier": "Fourier prices",
    "montecarlo": "Simulation",
    "products": "Products",
    "blotters": "Trades files",
    "pricing": "Prices",
    "sensitivities": "Greeks",
    "risk": "Risk",
    "structuring": "Structuring",
    "validation": "Validation",
    "common": "Tables and errors",
}


def members(owner: object) -> Iterator[tuple[str, object]]:
    """Public methods and properties, but not those that only repeat a base that is public too."""
    for name, member in inspect.getmembers(owner) if inspect.isclass(owner) else ():
        home = next(base for base in (*owner.__mro__, type) if name in vars(base))
        documented = inspect.isfunction(member) or isinstance(member, property | functools.cached_property)
        ours = home is owner or (home.__module__.startswith("mhsim") and home.__name__ not in mh.__all__)
        if documented and ours and not name.startswith("_") and member.__doc__:
            yield name, member


def arguments(item: object) -> list[inspect.Parameter]:
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return []
    return [
        each
        for each in inspect.signature(item).parameters.values()
        if each.name.strip("_") == each.name != "self"
    ]


def _entry(title: str, name: str, item: object) -> str:
    plain = [each.replace(annotation=each.empty) for each in arguments(item)]
    is_result = inspect.isclass(item) and f"mh.{name}(" not in (item.__doc__ or "")
    call = str(inspect.Signature(plain)) if callable(item) and not is_result else ""
    text, _, example = inspect.cleandoc(item.__doc__ or "").partition("\n>>> ")
    text = re.sub(r"\n(?=[\w, ]+: )", "\n- ", re.sub(r"\n\n(?=[\w, ]+: )", "\n\n- ", text.strip()))
    parts = [title, f"`{name}{call}`" * bool(call), text, f"```pycon\n>>> {example}\n```" * bool(example)]
    return "\n\n".join(filter(None, parts))


def page() -> str:
    parts = [
        "# Reference\n\nEvery public name, from its docstring. `scripts/make_reference.py` writes this page."
    ]
    for package, subject in SUBJECTS.items():
        parts.append(f"## {subject}")
        for name in mh.__all__:
            if (item := getattr(mh, name)).__module__.split(".")[1] == package:
                parts.append(_entry(f"### `{name}`", name, item))
                parts += [_entry(f"#### `{name}.{each}`", each, member) for each, member in members(item)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
