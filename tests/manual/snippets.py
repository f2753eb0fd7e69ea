"""Running the fenced blocks of a page in order, in an empty folder, as a reader would.

This docstring is the full statement of what is checked in the README and under docs/. The slow tests run the
blocks. The quick tests only check that each block is of a kind below, and that its commands parse.

| Block | What is done |
|---|---|
| `console` | Each `$ ppl-maint` line is run. The lines below it must be in its output. |
| Any with `title="NAME"` | It is saved under that name, which a later block must mention. |
| `python` | It is run, with the names that the page's earlier blocks left, and must not raise. |
| `text`, straight after `python` | With nothing between the two, its lines must be in what that printed. |
| Any other `text` | It is not run or compared here. |
| `yaml` | It must load as a plant. |

A command must exit with 0, or with 2 if the page shows it printing `Error: `. A page shows only some of the
output, so any words may come between its lines, and in place of `...`. A number may be out by 3%, or by one
in its last decimal or percent, since sampling differs between machines.

These are not run, so any output that a page shows for them is not checked:

- `make` would run the tests, and `pip` would change their environment. The targets and extras must exist.
- `python SCRIPT` can take hours, so other tests run parts of it. It must exist, and have those flags.
- `dask`, and anything that names a scheduler, is left to tests/execution: no test connects to an address
  from a page. Our own commands and code must parse.

Nor are these checked: numbers in running text, in tables and in code comments; the pictures; and the contents
of the files that a snippet saves. The other tests in this folder check the links, and check the lists of
flags and public names against the code.
"""

import io
import re
import shlex
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest
import typer.main
from manual.pages import ROOT, tokens

import ppl_maint
from ppl_maint.cli.app import app, main

COMMANDS = typer.main.get_command(app).commands
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?%?)")


class Block(NamedTuple):
    language: str
    title: str | None
    text: str
    follows_a_block: bool


def blocks(page):
    for before, token in pairwise([None, *tokens(page.read_text("utf-8"))]):
        if token.type in ("fence", "code_block"):
            info = re.fullmatch(r'(\w+)(?: title="([\w.-]+)")?', token.info)
            assert info, f"line {token.map[0] + 1}: a block needs a language"
            yield Block(*info.groups(), token.content, before is not None and before.type == "fence")


def commands(text):
    """The words of each command in a console block, and the output that is shown for it."""
    before, *entries = re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.M)
    assert not before, f"{before!r} follows no command"
    for entry in entries:
        line, _, shown = entry.partition("\n")
        yield shlex.split(line, comments=True), shown


def check_command(words):
    """All that can be told without running it."""
    program, first, *rest = words
    if program == "ppl-maint":
        COMMANDS[first].make_context(first, rest)
    elif program == "make":
        assert re.search(rf"^{first}:", (ROOT / "Makefile").read_text("utf-8"), re.M), f"no target {first}"
    elif program == "pip":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        for extras in re.findall(r"\[(.*?)\]", " ".join(rest)):
            assert set(extras.split(",")) <= set(project["optional-dependencies"])
    elif program == "python":
        source = (ROOT / first).read_text("utf-8")
        assert [word for word in rest if word.startswith("--") and f'"{word}"' not in source] == []
    else:
        assert program == "dask", f"nothing runs or checks {program}"


def run_page(page):
    names, printed = {"__name__": "__main__"}, None
    for block in blocks(page):
        just_printed, printed = printed, None
        if block.title:
            Path(block.title).write_text(block.text, encoding="utf-8")
        elif block.language == "yaml":
            Path("shown.yaml").write_text(block.text, encoding="utf-8")
            ppl_maint.Plant.load("shown.yaml")
        elif block.language == "python":
            program = compile(block.text, page.name, "exec")
            if "scheduler" not in block.text:
                with redirect_stdout(io.StringIO()) as output:
                    exec(program, names)
                printed = output.getvalue()
        elif block.language == "text" and block.follows_a_block and just_printed is not None:
            check_output(block.text, just_printed)
        elif block.language == "console":
            for words, shown in commands(block.text):
                if words[0] == "ppl-maint" and not any(word.startswith("--scheduler") for word in words):
                    run_command(words, shown)


def run_command(words, shown):
    output = io.StringIO()
    with (
        patch.object(sys, "argv", words),
        redirect_stdout(output),
        redirect_stderr(output),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    printed = output.getvalue()
    assert stop.value.code == (2 if shown.startswith("Error: ") else 0), f"$ {shlex.join(words)}\n{printed}"
    check_output(shown, printed)


def check_output(shown, printed):
    assert (piece := first_missing(shown, printed)) is None, f"{piece!r} is not in\n{printed}"


def first_missing(shown, printed):
    """The first piece of what a page shows that the output lacks, or has out of order."""
    words, start = printed.split(), 0
    for piece in re.split(r"\n|\.\.\.", shown):
        wanted = piece.split()
        for place in range(start, len(words) - len(wanted) + 1):
            if all(map(_alike, wanted, words[place : place + len(wanted)])):
                start = place + len(wanted)
                break
        else:
            return piece
    return None


def _alike(shown, printed):
    ours, theirs = (_NUMBER.split(word.rstrip(",:")) for word in (shown, printed))
    return ours[::2] == theirs[::2] and all(map(_near, ours[1::2], theirs[1::2]))


def _near(shown, printed):
    ours, theirs = (float(number.replace(",", "").rstrip("%")) for number in (shown, printed))
    decimals = len(shown.rstrip("%").partition(".")[2])
    last_digit = 10.0**-decimals if decimals or shown.endswith("%") else 0
    return abs(ours - theirs) <= max(0.03 * ours, 1.001 * last_digit)
