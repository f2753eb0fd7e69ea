"""The references for the commands and the API list what there is, and nothing else."""

import inspect
import re

import pandas as pd
import pytest
from manual.pages import PAGES, ROOT, code, links, name, rows, sections
from manual.snippets import COMMANDS, blocks
from test_released import members

import ppl_maint
from ppl_maint.core.bundled import bundled, or_sample

COMMAND_PAGE = sections(ROOT / "docs" / "commands.md")
API_PAGE = sections(ROOT / "docs" / "api.md")
ERRORS = {"PplMaintError", "InputError", "InferenceError"}


def flags(text):
    return {flag for span in code(text) for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", span)}


def described(anchor):
    """The flags in the first column of a section's tables."""
    return {flag for row in rows(COMMAND_PAGE[anchor]) for flag in flags(row[0])}


def listed(anchor):
    """Those, and the ones that its paragraph "Also takes" names or links to."""
    also = "".join(re.findall(r"^Also takes .*?(?:\n\n|\Z)", COMMAND_PAGE[anchor], re.M | re.S))
    return described(anchor).union(flags(also), *(listed(link.lstrip("#")) for link in links(also)))


def spellings(command):
    options = (option for option in COMMANDS[command].params if option.opts[0].startswith("--"))
    return {option.opts[0]: option.secondary_opts for option in options}


def both_ways(names):
    """A switch's --no- form is the same flag."""
    return {flag.replace("--no-", "--") for flag in names}


def real_flags():
    return {flag for command in COMMANDS for on, off in spellings(command).items() for flag in (on, *off)}


def test_every_command_has_a_section():
    headings = re.findall(r"^## `(.*)`$", (ROOT / "docs" / "commands.md").read_text("utf-8"), re.M)
    assert sorted(headings) == sorted(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_lists_its_flags(command):
    assert both_ways(listed(command) | described("every-command")) == set(spellings(command))


def test_every_flag_is_described():
    assert set().union(*map(described, COMMAND_PAGE)) == real_flags()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_no_page_speaks_of_a_flag_that_is_gone(page):
    """Those of other programs are the ones in the page's own blocks, or in a script."""
    others = "".join(block.text for block in blocks(page))
    others += "".join(script.read_text("utf-8") for script in (ROOT / "experiments").rglob("*.py"))
    unknown = flags(page.read_text("utf-8")) - real_flags() - {"--help"}
    assert unknown - set(re.findall(r"--[a-z-]+", others)) == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_functions_keywords_are_its_commands_flags(command):
    arguments = list(inspect.signature(getattr(ppl_maint, command)).parameters)
    by_position = len(COMMANDS[command].params) - len(spellings(command))
    keywords = {"--" + each.rstrip("_").replace("_", "-") for each in arguments[by_position:]}
    assert keywords == set(spellings(command)) - {"--json"}


def api_rows():
    """Each public name, and the code in the cell after its own. A row without a name continues the last."""
    found, names = {}, []
    for text in API_PAGE.values():
        for row in rows(text):
            for place in (0, 1) if "| Function |" in text else (0,):
                names = code(row[place]) or names
                after = {span.partition("(")[0] for span in code(row[place + 1])}
                found |= {each: found.get(each, set()) | after for each in names}
    return found


def test_the_api_page_lists_the_public_names():
    assert sorted(api_rows()) == sorted(ppl_maint.__all__)


@pytest.mark.parametrize("function", COMMANDS)
def test_the_api_page_says_what_a_function_returns(function):
    returned = inspect.signature(getattr(ppl_maint, function)).return_annotation
    assert api_rows()[function] == {returned.__name__}


@pytest.mark.parametrize("kind", sorted(set(ppl_maint.__all__) - set(COMMANDS) - ERRORS))
def test_the_api_page_lists_the_members_of_a_class(kind):
    real = {line.split(".")[1] for line in members(kind, getattr(ppl_maint, kind)) if "(" not in line}
    shown = api_rows()[kind]
    if "provenance" in real:
        shown |= {span.partition("(")[0] for span in code(API_PAGE["results"].partition("|")[0])}
    assert shown == real


def test_the_bundled_names_are_listed():
    shown = {each for row in rows(COMMAND_PAGE["bundled-data"]) for each in code(row[0])}
    assert shown == {path.stem.removesuffix("-tree") for path in bundled("").iterdir()}


def test_a_file_comes_before_a_bundled_table_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "simulated-links").mkdir()
    assert ppl_maint.events("simulated-links").source == "simulated-links.csv"
    own = pd.DataFrame({"type": ["forced"], "start": ["2024-01-01"], "end": ["2024-01-02"]})
    own.to_csv("simulated-outages", index=False)
    assert ppl_maint.events("simulated-outages").failures == 1
    for path in (tmp_path / "experts", tmp_path.joinpath("experts.csv").relative_to(tmp_path)):
        assert or_sample(path) == path
