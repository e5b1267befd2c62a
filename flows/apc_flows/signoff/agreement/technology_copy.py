"""Compares a copy of a technology with the technology whose name it bears."""

from apc_components.foundry_cells.cell_files import with_kept_cells
from apc_flows.signoff.agreement.differences import differences_in_words
from apc_pdk.technology import Technology, load_technology, shipped_technologies

_PROSE_KEYS = {"sources", "assumptions", "references", "caveats", "title"}


def changed_parameters(one: Technology, other: Technology) -> str:
    """Lists in words the parameters in which two process technologies differ, or returns "" for none.

    Their titles, cited sources and other prose do not count.
    """
    return differences_in_words(one.model_dump(), other.model_dump(), _PROSE_KEYS, rounding=0)


def borrowed_name(technology: Technology) -> list[str]:
    """Returns a warning if a user's technology has the name of one that apc-pdk ships, but other values.

    The result is a list of that one sentence, or an empty list.
    """
    if technology.name not in shipped_technologies():
        return []
    shipped, _ = with_kept_cells(load_technology(technology.name), technology)
    if changed := changed_parameters(technology, shipped):
        return [f"The technology is a changed copy of {technology.name}, and differs from it in {changed}."]
    return []
