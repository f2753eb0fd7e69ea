"""Programs that were written against a release keep working.

frozen/released.txt has a line for each public name, argument and flag. Lines are only ever added to it.
"""

import inspect
from pathlib import Path

import typer.main

import ppl_maint
from ppl_maint.cli.app import app

RELEASED = Path(__file__).parent / "frozen" / "released.txt"


def arguments(name, function):
    """One that can be given by position has its place, and one that can be left out has its default."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(given, 1):
        where = "" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"{place}: "
        yield f"{name}({where}{each.name}{'' if each.default is each.empty else f'={each.default!r}'})"


def members(name, kind):
    own = [each for each in kind.__mro__ if each.__module__.startswith("ppl_maint")]
    for member in {key for each in own for key in (*vars(each), *inspect.get_annotations(each))}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isroutine(value := getattr(kind, member, None)) and callable(value):
                yield from arguments(f"{name}.{member}", value)
    if name in ("Actions", "Life", "Plant", "Stages", "Tune"):  # the classes that users make
        yield from arguments(name, kind)


def surface():
    for name in ppl_maint.__all__:
        yield name
        yield from (members if inspect.isclass(value := getattr(ppl_maint, name)) else arguments)(name, value)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"ppl-maint {name}"
        for option in command.params:
            flags = (flag for flag in (*option.opts, *option.secondary_opts) if flag.startswith("-"))
            yield from (f"ppl-maint {name} {flag}" for flag in flags)


def test_nothing_that_was_released_is_gone_or_changed():
    assert sorted(set(RELEASED.read_text("utf-8").splitlines()) - set(surface())) == []


def test_nothing_becomes_public_by_accident():
    assert sorted(set(surface()) - set(RELEASED.read_text("utf-8").splitlines())) == []
