import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import pages
import write_reference
from apc_flows.cli import application
from foundry_deck import NO_KLAYOUT, pre_check
from public_names import leaves

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def runs(page):
    """The script in paper.md has a test of its own, which also reads what it prints."""
    languages = {"sh"} if page.name == "paper.md" else {"sh", "python"}
    return any(language in languages for language, _, _ in pages.blocks(page))


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(runs, PAGES)), ids=lambda page: page.stem)
def test_every_command_and_snippet_runs(page, tmp_path):
    """The folder has what the manual takes for granted: the foundry's deck, and parts of a checkout."""
    (tmp_path / "drc_rules.lydrc").write_text(pre_check(), encoding="utf-8")
    for name in ("tests", "benchmarks", "examples", "pyproject.toml"):
        (tmp_path / name).symlink_to(ROOT / name)
    run = subprocess.run([sys.executable, pages.__file__, page], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]
    needs = any(pages.needs_klayout(language, text) for language, _, text in pages.blocks(page))
    if needs and not shutil.which("klayout"):
        pytest.skip(f"the other commands ran, but {NO_KLAYOUT}")


@pytest.mark.parametrize(
    "block",
    ["```sh\nfalse\ntrue\n```", "```sh\napc check none.yaml\ntrue\n```", "```python\nassert 1 == 2\n```"],
)
def test_a_broken_page_fails(block, tmp_path):
    (tmp_path / "page.md").write_text(block)
    assert subprocess.run([sys.executable, pages.__file__, "page.md"], cwd=tmp_path).returncode == 1


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_and_the_index_lead_to_every_page():
    readme, index = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/index.md"))
    paths = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in index] == ["index.md"]
    assert [path for path in paths if "/" not in path and f"(docs/{path})" not in readme] == []


@pytest.mark.parametrize("name", write_reference.PAGES)
def test_the_reference_is_what_the_code_says(name):
    written = (write_reference.FOLDER / name).read_text(encoding="utf-8")
    assert written == write_reference.page_text(name), "run python docs/tools/write_reference.py"


@pytest.mark.parametrize("name", write_reference.PAGES)
def test_the_reference_explains_each_entry(name):
    """A row whose last cell is empty is a key, a field or an option without a sentence in the code."""
    assert re.findall(r"(?m)^\| (`.*?`) .*\|  \|$", write_reference.page_text(name)) == []


def test_the_reference_has_every_command_with_every_option():
    sections = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8").split("\n## ")
    by_command = dict(section.split("\n", 1) for section in sections)
    for name, command in leaves(get_command(application()), "apc"):
        flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
        assert [flag for flag in flags if f"`{flag}`" not in by_command[name]] == [], name


def test_the_reference_has_every_public_name_of_the_last_release():
    released = json.loads((ROOT / "tests/released/12d3133/names.json").read_bytes())["python"]
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    assert [name for name in released if f"\n### {name}\n" not in page] == []
