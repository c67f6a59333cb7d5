"""Each public docstring names its arguments and has an example that runs, and the reference shows them."""

import doctest
import functools
import re
import shutil

import pytest

import mhsim as mh
from scripts import make_reference
from tests.helpers import EXAMPLES

VALIDATE = functools.cache(mh.validate)  # three examples run it


@pytest.mark.parametrize("name", mh.__all__)
def test_example(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mh, "validate", VALIDATE)
    test = doctest.DocTestParser().get_doctest(getattr(mh, name).__doc__, {"mh": mh}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert (failed, attempted > 0) == (0, True)


def test_every_argument_is_named():
    missing = []
    for name in set(mh.__all__) - {"Paths"}:  # whose constructor is private
        for label, item in ((name, getattr(mh, name)), *make_reference.members(getattr(mh, name))):
            if not re.search(r"See `|as for `", item.__doc__) or label == name:
                words = set(re.findall(r"\w+", item.__doc__))
                missing += [
                    (name, label, each.name)
                    for each in make_reference.arguments(item)
                    if each.name not in words
                ]
    assert missing == []


def test_the_reference_is_up_to_date():
    assert make_reference.PAGE.read_text() == make_reference.page(), "run scripts/make_reference.py"
    assert all(f"### `{name}`" in make_reference.page() for name in mh.__all__)
