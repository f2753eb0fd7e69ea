"""Making a command's flags from its function's keywords and options, and parsing the flags' values."""

import ast
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

import ppl_maint
from ppl_maint.cli.output import print_json
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.core.options import Option, Options
from ppl_maint.core.units import has_unit

_TYPES = {"bool": bool, "int": int, "float": float}


def command(name: str, more_help: str = "", **defaults: Any) -> Callable[..., None]:
    """Return the command that calls the public function of this name.

    `defaults` apply on the command line only. The result is printed by `show` in the `cli` module of the same
    name, which may take any of the options by name.
    """
    function, options = _definition(name)

    def run(as_json: bool, **flags: Any) -> None:
        flags |= {key: value for key, value in defaults.items() if flags[key] is None}
        given = {
            key: _parsed(key, options.defined(key), flags[key]) for key in flags if flags[key] is not None
        }
        with redirect_stdout(sys.stderr):  # what a user's own policy prints must not spoil the result
            result = getattr(ppl_maint, name)(**given)
        if as_json:
            print_json(result.to_dict())
        else:
            show = import_module(f"ppl_maint.cli.{name}").show
            show(
                result,
                **{key: flags[key] for key in inspect.signature(show).parameters.keys() & flags.keys()},
            )

    made = [_flag(key, options, kind, required) for key, kind, required in _keywords(function.args)]
    as_json = typer.Option(False, "--json", help="Print one JSON object and nothing else.")
    made.append(
        inspect.Parameter("as_json", inspect.Parameter.KEYWORD_ONLY, default=as_json, annotation=bool)
    )
    summary = (ast.get_docstring(function) or "").partition("\n")[0]
    run.__name__, run.__doc__ = name, f"{summary}\n\n{more_help}".strip()
    run.__annotations__, run.__signature__ = {}, inspect.Signature(made)  # type: ignore[attr-defined]
    return run


def _definition(name: str) -> tuple[ast.FunctionDef, type[Options]]:
    """Return a public function's syntax tree, and the options that its `@command` names.

    The source is parsed and not imported, because the import takes seconds.
    """
    package = Path(ppl_maint.__file__).parent

    def origin(body: list[Any], name: str) -> str:
        return next(each.module for each in body if name in (a.name for a in getattr(each, "names", ())))

    module = origin(ast.parse((package / "__init__.pyi").read_bytes()).body, name)
    body: list[Any] = ast.parse((package / f"{module.replace('.', '/')}.py").read_bytes()).body
    function = next(each for each in body if getattr(each, "name", "") == name)
    options = function.decorator_list[0].args[1].id
    return function, getattr(import_module(origin(body, options)), options)


def _keywords(arguments: Any) -> Iterator[tuple[str, type, bool]]:
    """Yield the name of each argument, the type of its flag, and whether it is required."""
    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
    for each, default in zip(
        arguments.args + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True
    ):
        yield each.arg, _TYPES.get(ast.unparse(each.annotation).split()[0], str), default is None


def _spelled(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


def _flag(name: str, options: type[Options], kind: Any, required: bool) -> inspect.Parameter:
    """Return the Typer parameter for one keyword.

    A flag that is left out is None, or a switch's default, so that the function's own default applies.
    """
    option, flag = options.defined(name), _spelled(name)
    text = re.sub(r"`(\w+)`", lambda word: _spelled(word[1]), option.help(in_python=False))
    if option.metavar == "PLANT":
        text += (
            f" The bundled plants are {', '.join(sorted(path.stem for path in bundled('').glob('*.yaml')))}."
        )
    if option.repeatable:
        several = "Several are read as one table." if option.positional else "It can be repeated."
        several = "Several are set side by side." if option.metavar == "PLANT" else several
        kind, text = list[str], f"{text} {several}"
    elif option.metavar == "DIR":
        kind = Path  # A file stays text, as a Path would turn the file ./thermal into the bundled name.
    default = ... if required else option.default if kind is bool else None
    shown: dict[str, Any] = {"metavar": option.metavar or None, "help": text, "show_default": False}
    if option.positional:
        made = typer.Argument(default, **shown)
    else:
        spellings = f"{flag}/--no-{flag[2:]}" if default is True else flag
        made = typer.Option(default, spellings, rich_help_panel=option.panel or None, **shown)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=made, annotation=kind)


def _parsed(name: str, option: Option, value: Any) -> Any:
    if option.positional and option.repeatable and len(value) == 1:
        return value[0]
    parse = _PARSERS.get(option.metavar)
    return parse(value, f"{_spelled(name)} {option.metavar}") if parse else value


def key_values(items: list[str], usage: str) -> dict[str, str]:
    """Return the values of a repeated KEY=VALUE flag as a dict.

    `usage` shows the flag's form for error messages, as in "--column ROLE=HEADER".
    """
    values: dict[str, str] = {}
    for key, value in _pairs(items, usage):
        if values.setdefault(key, value) != value:
            raise InputError(
                f"{usage.split()[0]} gives {key!r} twice, as {values[key]!r} and {value!r}. Keep one."
            )
    return values


def _pairs(items: list[str], usage: str) -> list[tuple[str, str]]:
    pairs = []
    for item in items:
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{item!r} is not of the form {usage}. Put quotes around it if it has spaces.")
        pairs.append((key.strip(), value.strip()))
    return pairs


def _selection(items: list[str], usage: str) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for header, value in _pairs(items, usage):
        selection.setdefault(header, []).append(value)
    return selection


def _ranges(items: list[str], usage: str) -> dict[str, Any]:
    return {name: _range(name, text) for name, text in key_values(items, usage).items()}


def _range(name: str, text: str) -> tuple[float, float] | tuple[str, ...] | str:
    if len(ends := text.split("..")) == 2 and all(map(has_unit, ends)):
        return tuple(ends)
    try:
        low, high = map(float, text.split(".."))
    except ValueError:
        if re.search(r"\.[a-z]{3,}(:|$)", text, re.IGNORECASE):  # a file, which the library reads
            return text
        raise InputError(
            f"--prior {name}={text}: give a range of two numbers, such as {name}=1.5..4, or of two "
            "times, such as 90d..2y."
        ) from None
    return low, high


def _capacities(items: list[str], usage: str) -> float | dict[str, float]:
    for_all = len(items) == 1 and "=" not in items[0]
    sizes = {} if for_all else key_values(items, "--capacity UNIT=MW")
    try:
        return float(items[0]) if for_all else {unit: float(size) for unit, size in sizes.items()}
    except ValueError:
        raise InputError(
            f"--capacity {' '.join(items)}: give a number of MW, as in --capacity 600 or --capacity GT1=150."
        ) from None


def _ages(items: list[str], usage: str) -> dict[str, float | str]:
    named = [item if "=" in item else f"*={item}" for item in items]
    return {name: _number(age) for name, age in key_values(named, f"{usage.split()[0]} NAME=VALUE").items()}


def _number(text: str) -> float | str:
    """Return the text as a number. A word is returned unchanged, for the library to accept or refuse."""
    try:
        return float(text)
    except ValueError:
        return text


def _time(text: Any, usage: str) -> Any:
    """Return a bare number as a number. A time with a unit is returned unchanged."""
    if isinstance(text, list):
        return text
    return int(text) if text.isdecimal() and len(text) < 20 else _number(text)


#: The parser for each metavar, which names the form of a flag's value. It takes the value and the usage.
_PARSERS: dict[str, Callable[[Any, str], Any]] = {
    "ROLE=HEADER": key_values,
    "WORD=KIND": key_values,
    "HEADER=VALUE": _selection,
    "NAME=LOW..HIGH": _ranges,
    "PATH=VALUES": key_values,
    "TIME": _time,
    "N|TIME": _time,
    "MW": _capacities,
    "A1": _ages,
    "A2": _ages,
    "LIST": lambda text, _: [_number(each) for each in text.split(",")],
}
