"""Each option has one definition, which its keyword, its flag and `help()` all follow."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest
import typer.main

import ppl_maint
from ppl_maint.analysis.study.options import StudyOptions
from ppl_maint.cli.app import app
from ppl_maint.cli.flags import _definition

COMMANDS = typer.main.get_command(app).commands


def parameters(name):
    return inspect.signature(getattr(ppl_maint, name)).parameters


def test_every_public_function_is_a_command():
    assert {name for name in ppl_maint.__all__ if name.islower()} == set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_keywords_default_is_that_of_its_option(name):
    _, options = _definition(name)
    optional = {key: each.default for key, each in parameters(name).items() if each.default is not each.empty}
    assert repr(optional) == repr({key: options.defined(key).default for key in optional})


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_every_argument_with_its_default_and_the_result(name):
    text = inspect.getdoc(getattr(ppl_maint, name))
    assert re.findall(r"^(\w+):$", text, re.M) == ["Args", "Returns", "Raises", "Example"]
    arguments = text.partition("Args:\n")[2].partition("\n\nReturns:")[0]
    entries = dict(re.findall(r"^    (\w+): (.*)", arguments.replace("\n" + " " * 8, " "), re.M))
    assert list(entries) == list(parameters(name))
    for key, entry in entries.items():
        assert re.fullmatch(r"[A-Z].{15,}\.", entry) and "as for" not in entry.lower(), key
        needs_none = key == "history" or parameters(name)[key].default is inspect.Parameter.empty
        assert needs_none or "default" in entry, key
        assert set(re.findall(r"`(\w+)`", entry)) <= set(entries), key
    returned = inspect.signature(getattr(ppl_maint, name)).return_annotation
    assert returned.__name__ in text.partition("Returns:")[2].partition("Raises:")[0]


def test_a_flag_and_its_keyword_share_their_text_but_for_what_is_pythons():
    flags = {each.name: each.help for each in COMMANDS["rank"].params}
    in_python = " ".join(ppl_maint.rank.__doc__.split())
    assert "Dask client" in in_python and "Python" not in " ".join(flags.values())
    assert f"scheduler: {flags['scheduler']} In Python" in in_python
    assert flags["horizon"].endswith("The default is 8,760.")
    assert flags["records_sheet"] == f"This is for the table in --records. {flags['sheet']}"


def test_a_keyword_with_no_option_is_a_mistake():
    with pytest.raises(LookupError, match="records_sheet is no option of StudyOptions"):
        StudyOptions.defined("records_sheet")


def test_no_commands_help_imports_the_library():
    code = "import sys; from typer.testing import CliRunner; from ppl_maint.cli.app import app\n"
    code += "for name in sys.argv[1:]: assert 'Usage' in CliRunner().invoke(app, [name, '--help']).stdout\n"
    code += "print(*{'torch', 'pandas', 'numpy'} & sys.modules.keys())"
    done = subprocess.run([sys.executable, "-c", code, *COMMANDS], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_help_runs_and_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = getattr(ppl_maint, name).__doc__, []
    example = doctest.DocTestParser().get_doctest(text, {"ppl_maint": ppl_maint}, name, None, 0)
    assert f"ppl_maint.{name}(" in example.examples[0].source and example.examples[-1].want
    assert not doctest.DocTestRunner().run(example, out=report.append).failed, "".join(report)
