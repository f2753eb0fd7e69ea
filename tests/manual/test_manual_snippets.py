import sys
from pathlib import Path

import pytest
from manual.pages import PAGES, name
from manual.snippets import blocks, check_command, commands, first_missing, run_page

WITH_BLOCKS = [page for page in PAGES if "```" in page.read_text("utf-8")]


@pytest.mark.parametrize("page", WITH_BLOCKS, ids=name)
def test_every_block_is_of_a_kind_that_is_tested(page):
    found = list(blocks(page))
    for place, block in enumerate(found, 1):
        if block.title:
            assert any(block.title in later.text for later in found[place:]), f"nothing uses {block.title}"
        elif block.language == "console":
            for words, _ in commands(block.text):
                check_command(words)
        else:
            assert block.language in ("python", "yaml", "text")


@pytest.mark.slow
@pytest.mark.usefixtures("arviz")  # which warns when it is first imported
@pytest.mark.parametrize("page", WITH_BLOCKS, ids=name)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    run_page(page)
    for module in Path().glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("mill  55  3,500 (40%)\nfan ... 0.02", None),
        ("mill 55 3,550 (41%)", None),
        ("mill 55 3,700", "mill 55 3,700"),
        ("fan 3", "fan 3"),
        ("mill 55 3,500 (-40%)", "mill 55 3,500 (-40%)"),
        ("mill 3,500", "mill 3,500"),
        ("fan\nmill", "mill"),
    ],
)
def test_output_is_matched_in_order_and_numbers_nearly(shown, missing):
    assert first_missing(shown, "mill 55 3,500 (40%)\nfan 2 never 0.03\n") == missing


@pytest.mark.parametrize(
    "block",
    [
        "console\n$ ppl-maint check no-such-plant",
        "console\n$ ppl-maint check thermal\nMethod: factored",
        "console\n$ ppl-maint check thermal\nError: ...",
        "python\nassert False",
        "python\nprint('3 failures')\n```\n\n```text\n4 failures",
        "python\nprint('3 failures')\n```\n```python\npass\n```\n```text\n3 failures",
    ],
)
def test_a_wrong_page_fails(block, tmp_path):
    (tmp_path / "page.md").write_text(f"```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_page(tmp_path / "page.md")


@pytest.mark.parametrize("between", ["```text\n3 failures\n```", "A formula:"])
def test_only_the_text_straight_after_python_is_its_output(between, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nprint('3 failures')\n```\n{between}\n```text\nAH = SH + RSH\n```\n")
    run_page(page)
    page.write_text(page.read_text().replace(between, ""))
    with pytest.raises(AssertionError, match="AH = SH"):
        run_page(page)
