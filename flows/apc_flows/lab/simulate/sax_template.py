"""SAX models for a netlist that `apc simulate --sax` wrote. Format 1. It needs SAX, and not apc-pdk.

    circuit, _ = sax.circuit(netlist["netlist"], MODELS)
    s = circuit(wl=1.55)

Every parameter is a setting of an instance. Wavelengths and lengths are in µm. With the foundry model,
the last lines hold the devices' data, which give NaN beyond their wavelengths.
"""

import math  # noqa: F401
from functools import wraps
from typing import Any

import jax.numpy as jnp
import sax  # type: ignore[import-untyped, unused-ignore]  # noqa: F401

from apc_flows.lab.simulate.sax_forms import SParameters, guide  # The export puts their source here.


def _sampled(wl: Any, samples: list[float], polar: list[list[float]]) -> Any:
    """Interpolates sampled magnitudes and unwrapped phases linearly in frequency, with NaN beyond them."""
    magnitude, phase = (jnp.interp(-1 / wl, -1 / jnp.array(samples), jnp.array(values)) for values in polar)
    inside = (wl >= samples[0] - 1e-5) & (wl <= samples[-1] + 1e-5)
    return jnp.where(inside, magnitude * jnp.exp(1j * phase), jnp.nan)


def with_data(model: Any, rest: Any, samples: list[float], entries: Any, ratio: Any) -> Any:
    """Returns a SAX model that gives a device's sampled data, `entries`, in place of the nominal `model`.

    The data are of the device with the settings `rest`. Other settings change them as they change the nominal
    model, times `ratio`.
    """

    @wraps(model)
    def device(wl: Any = 1.55, **settings: Any) -> SParameters:
        matrix = {pair: _sampled(wl, samples, polar) for pair, polar in entries.items()}
        driven = model(wl, **settings)
        resting = model(wl, **rest)
        for pair in driven:
            change = (driven[pair] - resting[pair]) * _sampled(wl, samples, ratio) if ratio else 0
            matrix[pair] = matrix[pair] + change if pair in matrix else driven[pair]
        return matrix

    return device


def with_bends(samples: list[float], ratio: list[list[float]]) -> Any:
    """Returns the SAX model of a waveguide in which each bend's transmission is `ratio` times the nominal."""
    nominal = MODELS["waveguide"]

    @wraps(nominal)
    def device(wl: Any = 1.55, bends: Any = 0.0, **settings: Any) -> SParameters:
        return {
            pair: through * _sampled(wl, samples, ratio) ** bends
            for pair, through in nominal(wl, **settings).items()
        }

    return device


MODELS: dict[str, Any] = {"waveguide": guide}
"""This holds the model of each component, by its name. A line below adds each kind of device."""
