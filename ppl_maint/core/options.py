"""How an option is defined: once, as a field, for its keyword, its flag and its help.

    class Sampling(Options, panel="The sampler"):
        chains: int = option(8, "N")
        \"""The number of chains that the sampler runs.\"""

The help is the text below the field, and gains a sentence that states any default other than None. Sentences
from "In Python" on are left out of `--help`, and there a `name` in backticks is shown as its flag.

A module of options imports no torch, pandas or NumPy, so that `--help` stays quick.
"""

import ast
import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self, cast, dataclass_transform


class Option(NamedTuple):
    """One option. `panel` is the title under which `--help` lists it, or None for its class's panel."""

    default: Any
    metavar: str
    panel: str | None = None
    repeatable: bool = False
    positional: bool = False
    text: str = ""

    def help(self, *, in_python: bool) -> str:
        """Return the option's text, with its default."""
        common, mark, rest = self.text.partition(" In Python")
        if isinstance(self.default, bool):
            common += f" It is {'on' if self.default else 'off'} by default."
        elif self.default is not None:
            shown = f'"{self.default}"' if isinstance(self.default, str) else f"{self.default:,g}"
            common += f" The default is {shown}."
        return common + (mark + rest) * in_python


def option(default: Any = None, metavar: str = "", **more: Any) -> Any:
    """Return a field that is an option. `more` has further fields of `Option`. A bool needs no metavar."""
    return field(default=default, metadata={Option: Option(default, metavar, **more)})


@dataclass_transform(frozen_default=True)
class Options:
    """A group of options, as a frozen dataclass.

    A command's own group `shares` the other groups in which its keywords are defined. A keyword is looked up
    in the command's own group first, and then in the shared groups in their order.
    """

    _panel: ClassVar[str]
    _shares: ClassVar[tuple[type["Options"], ...]]

    def __init_subclass__(cls, panel: str = "", shares: tuple[type["Options"], ...] = ()) -> None:
        cls._panel, cls._shares = panel, shares
        dataclass(frozen=True)(cls)

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Return the group, filled by name from a call's arguments. A missing field keeps its default."""
        return cls(**{name: arguments[name] for name in inspect.get_annotations(cls) if name in arguments})

    @classmethod
    def defined(cls, name: str) -> Option:
        """Return the option of a keyword. `records_sheet` is `sheet`, for the table in `records`."""
        known = _options_of(cast(Any, cls))
        if name in known:
            return known[name]
        table, _, plain = name.rpartition("_")
        if table not in known or plain not in known:
            raise LookupError(f"{name} is no option of {cls.__name__}, or of a group that it shares.")
        text = f"This is for the table in `{table}`. {known[plain].text}"
        return known[plain]._replace(panel=known[table].panel, text=text)


@cache
def _options_of(group: Any) -> dict[str, Option]:
    known, texts = dict[str, Option](), _texts_in(group.__module__)
    for shared in reversed(group._shares):
        known |= _options_of(shared)
    for each in fields(group):
        if own := each.metadata.get(Option):
            panel = group._panel if own.panel is None else own.panel
            known[each.name] = own._replace(panel=panel, text=texts[group.__name__, each.name])
    return known


@cache
def _texts_in(module: str) -> dict[tuple[str, str], str]:
    """Return the text below each field, by class and name. Python keeps these texts only in the source."""
    classes = ast.parse(inspect.getsource(sys.modules[module])).body
    return {
        (group.name, ast.unparse(above.target)): " ".join(ast.literal_eval(below.value).split())
        for group in classes
        if isinstance(group, ast.ClassDef)
        for above, below in pairwise(group.body)
        if isinstance(above, ast.AnnAssign) and isinstance(below, ast.Expr)
    }
