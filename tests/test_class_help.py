"""`help()` on a public class explains every member and argument, and its example runs."""

import doctest
import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest

import ppl_maint

CLASSES = [name for name in ppl_maint.__all__ if not name.islower()]
RELEASED = (Path(__file__).parent / "frozen" / "released.txt").read_text(encoding="utf-8")


def has_entry(name, text):
    """Whether a docstring has an entry for this name, as under Args or Attributes."""
    return bool(re.search(rf"^ +\**{name}: \S", text, re.M))


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


@pytest.mark.parametrize("name", CLASSES)
def test_help_describes_every_public_member_and_argument(name):
    kind = getattr(ppl_maint, name)
    assert kind.__doc__ and not kind.__doc__.startswith(f"{name}(")  # a dataclass's own, which says nothing
    members = set(re.findall(rf"^{name}\.(\w+)$", RELEASED, re.M))
    if not issubclass(kind, Exception):
        members |= {each for each in dir(kind) if not each.startswith("_")}
    missing = []
    if f"\n{name}(" in RELEASED:  # users make these themselves
        missing += [f"({each})" for each in arguments(kind) if not has_entry(each, kind.__doc__)]
    for member in sorted(members):
        value = getattr(kind, member, None)
        if not (inspect.isroutine(value) or isinstance(value, property | cached_property)):
            missing += [member] * (not has_entry(member, kind.__doc__))
        elif not value.__doc__:
            missing.append(member)
        elif callable(value):
            missing += [
                f"{member}({each})" for each in arguments(value) if not has_entry(each, value.__doc__)
            ]
    assert missing == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Plant", "Life", "Stages", "Belief", "Actions", "Tune"])
def test_the_example_in_help_runs_and_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = getattr(ppl_maint, name).__doc__, []
    example = doctest.DocTestParser().get_doctest(text, {"ppl_maint": ppl_maint}, name, None, 0)
    assert example.examples[-1].want
    assert not doctest.DocTestRunner().run(example, out=report.append).failed, "".join(report)
