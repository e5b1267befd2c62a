"""Seeded descriptions that mix the features of the format. Every third is too large for its die."""

from contextlib import suppress
from itertools import count

import numpy as np

from apc_components.routing.cell_passes import compile_cell
from apc_pdk import BuildError, InputError, from_dict, load_technology
from build_kinds import choices, described, series
from random_circuits import RandomCircuit, random_matrix


def is_too_large(seed):
    return seed % 3 == 0


def may_lack_hardware(seed):
    return seed % 10 == 7 and not is_too_large(seed)


def mixed_design(seed, technology_file):
    """A valid description. `technology_file` gives the file of a technology's name.

    Unless it `may_lack_hardware`, its technology can compute it, so that only its die can be at fault.
    """
    for attempt in count():
        rng = np.random.default_rng([seed, attempt])
        description = _pick(rng, [_netlist, _layer, _chain, _copied])(rng, is_too_large(seed))
        description |= _options(rng, description)
        description["technology"] = technology_file(description["technology"])
        with suppress(InputError, BuildError):
            circuit = from_dict(description)
            technology = load_technology(circuit.technology)
            if is_too_large(seed):
                return description | {"die": _small_die(rng, compile_cell(circuit, technology))}
            if not may_lack_hardware(seed):
                compile_cell(circuit, technology)
            dies = ["auto", "fit", *technology.dies, [int(rng.integers(3000, 9000)), 6000]]
            return description | {"die": _pick(rng, dies)}


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _options(rng, description):
    """Each key leaves its default in one design of four, and the technology in most."""
    options = {}
    for key, (default, *others) in choices().items():
        chance = 0.7 if key == "technology" else 0.25
        options[key] = _pick(rng, others) if rng.random() < chance else default
    if options["encoding"] != "space" and rng.random() < 0.4:
        port = _pick(rng, [*description["inputs"], *description["outputs"]])
        options["encoding"] = {port: options["encoding"]}
    return options


def _small_die(rng, routed):
    """Shorter than the circuit, and too low for more of its rows. Smaller circuits like it may fit."""
    left, bottom, right, top = routed.undrawn().box
    width_um = rng.uniform(0.3, 0.9) * (right - left) / 1000
    height_um = rng.uniform(0.8, 1.3) * (top - bottom) / 1000 + rng.uniform(100, 800)
    return [max(round(width_um), 100), round(height_um)]


def _netlist(rng, large):
    """Fans, loops, controls and discarded outputs."""
    return RandomCircuit(rng.integers(2**31), rng.integers(2), size=6 if large else 3, rich=True).description


def _layer(rng, large):
    """One matrix gate of any shape, on one net or two."""
    nets = int(_pick(rng, [1, 1, 2]))
    rows, columns = (nets * int(rails) for rails in rng.integers(1, (12 if large else 4) // nets + 1, 2))
    kind = _pick(rng, "UGMM")
    matrix = random_matrix(rng, max(rows, columns), kind)
    entry = {"type": kind, "matrix": matrix[:rows, :columns] if kind == "M" else matrix}
    if rng.random() < 0.3:
        entry["architecture"] = _pick(rng, ["reck", "mostow", "svd", "clements"])
    if rng.random() < 0.15:
        entry["optical_controls"] = 1
    rails = (entry["matrix"].shape[1] << entry.get("optical_controls", 0)) // nets
    inputs, outputs = ["a", "c"][:nets], ["b", _pick(rng, "dd_")][:nets]
    gates = {"w": entry | {"in": inputs, "out": outputs}}
    return described(gates, dict.fromkeys(inputs, rails), [net for net in outputs if net != "_"])


def _step(rng):
    return _pick(
        rng,
        [
            {"type": _pick(rng, "HXYZST")},
            {"type": "RY", "angle": rng.uniform(0, 3), "architecture": _pick(rng, ["zyz", "zxz"])},
            {"type": "CNOT", "control": "c"},
            {"type": "U", "matrix": random_matrix(rng, 2, "U")},
            {"type": "G", "matrix": random_matrix(rng, 2, "G"), "architecture": _pick(rng, ["svd", "pauli"])},
            {"type": "M", "matrix": random_matrix(rng, 2, "M")},
            {"type": "DELAY", "delay_ps": rng.uniform(2, 30)},
            _pick(
                rng,
                [
                    {"type": "SPM", "length_um": rng.uniform(500, 5000)},
                    {"type": "KERR_COUPLER", "length_um": 1500, "coupling": rng.uniform(0.2, 1)},
                    {"type": "KERR_RING", "radius_um": 40, "coupling": 0.2, "detuning": rng.uniform(-1, 1)},
                ],
            ),
        ],
    )


def _chain(rng, large):
    """Gates on one anbit, with delays and Kerr gates among them."""
    steps = [_step(rng) for _ in range(rng.integers(1, 9 if large else 4))]
    return described(series(*steps), controls=["c"])


def _copied(rng, large):
    """A chain whose result is copied to two outputs."""
    description = _chain(rng, large)
    description["gates"]["copy"] = {"type": "FO", "in": "b", "out": ["p", "q"], "m": _pick(rng, [1, 0.4])}
    return description | {"outputs": ["p", "q"]}
