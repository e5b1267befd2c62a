"""Tells a foundry's design rules from those that apc-pdk adds out of caution.

A cautionary rule is only advice, except in a build, which must keep it.
"""

from apc_pdk.technology import Technology, load_technology, shipped_technologies
from apc_pdk.technology.schema import parameter_at

VERTICES, CELL_NAME = "drc.max_vertices", "drc.max_cell_name"


def is_caution(technology: Technology, path: str) -> bool:
    """Returns True if a design rule or limit is apc-pdk's assumption, and neither a foundry's nor the user's.

    `path` is its key in the technology file, such as `rules.metal_width`. It counts as apc-pdk's if a shipped
    technology assumes it, and `technology` has it unchanged and for the same reason, as a copy or an
    extension does. What a user assumes, changes or gives a source is the user's rule.
    """

    def reasons(candidate: Technology) -> list[str | None]:
        """Returns a technology file's reasons for assuming one design rule, None where it gives none.

        The three are for the rule as a whole, for its kind and for its least distance.
        """
        return [candidate.assumptions.get(path + key) for key in ("", ".kind", ".min_um")]

    return any(reasons(technology)) and any(
        reasons(shipped) == reasons(technology)
        and parameter_at(shipped, path) == parameter_at(technology, path)
        for shipped in map(load_technology, shipped_technologies())
    )
