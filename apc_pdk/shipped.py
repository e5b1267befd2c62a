"""This module lists the shipped technologies by their files, since importing their package is slow."""

from pathlib import Path

SHIPPED = Path(__file__).with_name("technology")


def shipped_technologies() -> list[str]:
    """Lists the technologies that come with apc-pdk.

    Returns:
        Their names in alphabetical order. `load_technology` takes any of them.
    """
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))
