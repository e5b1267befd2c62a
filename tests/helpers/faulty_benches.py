"""Faults of a bench. Each takes a healthy `measure` function, and gives a faulty one."""

import numpy as np


def interrupted(measure, after):
    """The user stops the run after so many readings."""
    left = iter(range(after))

    def stopping(laser, currents_ma):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return measure(laser, currents_ma)

    return stopping


def clipped(measure, most):
    """The drivers of some pads give no more than `most`, which is by pad."""
    return lambda laser, told: measure(laser, told | {pad: min(told[pad], most[pad]) for pad in most})


def lagging(measure, first, last=None, ports=None):
    """In the steps from `first` to `last`, counted from 1, the meters give the step before's readings."""
    answers = []

    def late(laser, told):
        answers.append(measure(laser, told))
        if first <= len(answers) <= (last or len(answers)):
            return answers[-1] | {port: answers[-2][port] for port in ports or answers[-1]}
        return answers[-1]

    return late


def outputs_in_order(measure, order):
    """Each meter's fibre is on the output that `order` gives for it."""
    return lambda laser, told: np.array([*measure(laser, told).values()])[list(order)]


def inputs_in_order(measure, inputs, order):
    """Each channel of the switch leads to the input that `order` gives for it."""
    return lambda laser, told: measure(inputs[order[inputs.index(laser)]], told)
