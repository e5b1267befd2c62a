"""Faults of a bench. Each takes a healthy `measure` function, and gives a faulty one."""


def interrupted(measure, after):
    """The user stops the run after so many readings."""
    left = iter(range(after))

    def stopping(laser, currents_ma):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return measure(laser, currents_ma)

    return stopping
