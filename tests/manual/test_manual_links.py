import re

import pytest
from manual.pages import PAGES, ROOT, code, links, name, rows, sections
from manual.snippets import check_command
from test_layers import LAYERS


def targets(page):
    for link in links(page.read_text("utf-8")):
        if not re.match(r"https?:", link):
            path, _, anchor = link.partition("#")
            yield ((page.parent / path).resolve() if path else page), anchor


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in targets(page)
        if not path.exists() or (anchor and anchor not in sections(path))
    ]
    assert broken == []


def test_the_readme_links_to_every_page_and_every_picture_is_shown():
    readme, *others = PAGES
    assert set(others) - {path for path, _ in targets(readme)} == set()
    assert (
        set((ROOT / "docs").rglob("*.png")) - {path for page in PAGES for path, _ in targets(page)} == set()
    )


def test_the_pages_that_code_points_to_exist():
    files = [
        path
        for folder in ("ppl_maint", "experiments", "inference", "models", "tests")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".yaml", ".html")
    ]
    named = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert named
    assert named - set(map(name, PAGES)) == set()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_modules_and_targets_in_running_text_exist(page):
    for span in code(page.read_text("utf-8")):
        if span.startswith("make "):
            check_command(span.split())
        elif module := re.match(r"python -m (ppl_maint\S+)", span):
            assert (ROOT / f"{module[1].replace('.', '/')}.py").exists()
        elif re.fullmatch(rf"(ppl_maint|{'|'.join(LAYERS)})/[\w/]+(\.py)?", span):
            path = ROOT / "ppl_maint" / span.removeprefix("ppl_maint/")
            assert path.exists() or path.with_suffix(".py").exists()


def test_the_architecture_lists_the_layers_in_order():
    layout = sections(ROOT / "docs" / "architecture.md")["layout"]
    assert [code(row[0])[0] for row in rows(layout)] == LAYERS[::-1]
