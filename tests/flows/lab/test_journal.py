"""Stored readings are trusted only on the chip that gave them, and survive a full disk."""

import errno
import os
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from apc_flows.lab import VirtualBench, calibrate, settings
from apc_flows.lab.survey import surveyed
from apc_flows.verify import open_chip
from apc_pdk import InputError
from apc_pdk.calibration import repeats
from apc_pdk.calibration.readings import plan_readings
from apc_pdk.calibration.virtual import virtual_chip
from chips import table
from faulty_benches import interrupted

pytestmark = pytest.mark.usefixtures("apc")  # For its empty working folder.


def test_a_second_chip_does_not_get_the_first_chips_fit(built):
    folder = built("u_gate")
    first = calibrate(folder, VirtualBench(folder, 1).measure, readings="same.csv", progress=str)
    stored = Path("same.csv").read_bytes()
    for measure in (VirtualBench(folder, 2).measure, lambda *_: [0.0, 0.0], lambda *_: [None, None]):
        with pytest.raises(InputError, match=r"(?s)same.csv: 6 steps .* again.*another chip.*afresh"):
            calibrate(folder, measure, readings="same.csv", progress=str)
    again = calibrate(folder, VirtualBench(folder, 1).measure, readings="same.csv", progress=str)
    assert again.text == first.text and Path("same.csv").read_bytes() == stored


def test_an_unfinished_run_resumes_with_realigned_fibres_but_not_on_another_chip(built):
    folder, bench = built("u_gate"), VirtualBench(built("u_gate"), 1)
    with pytest.raises(KeyboardInterrupt):
        calibrate(folder, interrupted(bench.measure, 102), progress=str)
    with pytest.raises(InputError, match="another chip"):
        calibrate(folder, VirtualBench(folder, 2).measure, progress=str)
    (file,) = Path().iterdir()
    assert len(table(file)) == 102

    def realigned(laser, currents_ma):
        return np.array([*bench.measure(laser, currents_ma).values()]) * [0.6, 1.3]

    calibration = calibrate(folder, realigned, progress=str)
    assert bench.fidelity(settings(folder, "hadamard", calibration), "hadamard") > 0.999


@pytest.mark.parametrize("noise", [0.01, 0.08])
def test_repeated_steps_tell_chips_apart_whatever_the_noise_and_a_stray(built, noise):
    hardware = surveyed(open_chip(built("fourier4")), leaks=True)
    chips, plan = [virtual_chip(hardware, seed) for seed in range(11)], plan_readings(hardware)
    for chip, other in pairwise(chips):
        stored = chip.readings(plan, noise)
        steps = repeats.steps_to_repeat(stored)
        stored.powers[steps[2]] *= 10
        for on_bench in (chip, other):
            again = [on_bench.readings(plan.part(steps), noise, later).powers for later in (5000, 5006)]
            change, allowed = repeats.change_since(stored, steps, np.array(again), noise)
            assert (change <= allowed) == (on_bench is chip)


def test_a_full_disk_stops_the_run_with_its_cause_and_the_run_resumes(built):
    """A limit on the size of this process's files makes the system refuse a line half-way through."""
    resource = pytest.importorskip("resource")
    folder, bench = built("u_gate"), VirtualBench(built("u_gate"), 1)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(InputError, match=r"(?s)readings cannot be saved.*Make room"):
            calibrate(folder, bench.measure, readings="full.csv", progress=str)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    saved = Path("full.csv").read_bytes()
    assert 4900 < len(saved) <= 5000 and saved.endswith(b"\n")
    assert calibrate(folder, bench.measure, readings="full.csv", progress=str).misfit < 0.02
    assert Path("full.csv").read_bytes().startswith(saved) and len(table("full.csv")) == 200


def test_a_disk_that_is_full_from_the_start_leaves_a_file_that_can_be_used(built, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    folder = built("u_gate")
    with monkeypatch.context() as patch, pytest.raises(InputError, match="Make room"):
        patch.setattr(os, "fsync", refuse)
        calibrate(folder, print, readings="new.csv")
    assert Path("new.csv").read_bytes() == b""
