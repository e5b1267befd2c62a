"""Writes the manual's reference, in docs/reference, from the code."""

from pathlib import Path

import format_pages
import interface_pages

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written from the code by `python docs/tools/write_reference.py`. Do not edit. -->"
PAGES = {
    "commands.md": interface_pages.commands,
    "python.md": interface_pages.python,
    "description-keys.md": format_pages.description_keys,
    "technology-keys.md": format_pages.technology_keys,
    "rules.md": format_pages.rules,
    "report.md": format_pages.report,
}


def page_text(name: str) -> str:
    """Gives the Markdown of one page, as the code now states it."""
    return "\n\n".join([NOTICE, *filter(None, PAGES[name]())]) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        (FOLDER / page).write_text(page_text(page), encoding="utf-8", newline="")
