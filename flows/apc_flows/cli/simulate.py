"""``apc simulate``: run anbits through a built chip."""


def simulate() -> None:
    """Run anbits through a built chip."""
    raise NotImplementedError
