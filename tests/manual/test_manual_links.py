import re

import pytest
from manual.pages import PAGES, ROOT, links, name, sections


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
