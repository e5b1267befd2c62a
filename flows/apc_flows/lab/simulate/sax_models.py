"""SAX models for a netlist that `apc simulate --sax` wrote. Format 1. It needs SAX, and not apc-pdk.

    circuit, _ = sax.circuit(netlist["netlist"], MODELS)
    s = circuit(wl=1.55)

Every parameter is a setting of an instance. Wavelengths and lengths are in µm. With the foundry model,
the last lines hold the devices' data, which give NaN beyond their wavelengths.
"""

from functools import wraps
from typing import Any

import jax.numpy as jnp
import sax  # type: ignore[import-untyped, unused-ignore]


def _through(wl: Any, wl0: Any, neff: Any, ng: Any, length: Any, loss_db: Any) -> Any:
    index = neff - (ng - neff) * (wl / wl0 - 1)
    return 10 ** (-loss_db / 20) * jnp.exp(2j * jnp.pi * index * length / wl)


def guide(
    wl: Any = 1.55,
    wl0: Any = 1.55,
    neff: Any = 1.0,
    ng: Any = 1.0,
    length: Any = 0.0,
    loss_db: Any = 0.0,
    phase: Any = 0.0,
    bends: Any = 0.0,
) -> sax.SDict:
    """Also a heater, which adds `phase`, and an amplifier, whose loss is negative."""
    through = _through(wl, wl0, neff, ng, length, loss_db)
    return sax.reciprocal({("a", "b"): through * jnp.exp(1j * phase)})


def pockels(
    wl: Any = 1.55,
    wl0: Any = 1.55,
    neff: Any = 1.0,
    ng: Any = 1.0,
    length: Any = 0.0,
    loss_db: Any = 0.0,
    voltage_v: Any = 0.0,
    pi_voltage_v: Any = 1.0,
    polarity: Any = 1.0,
) -> sax.SDict:
    """An electro-optic phase shifter. Its polarity is −1 where it is turned against the crystal's axis."""
    phase = jnp.pi * polarity * voltage_v / pi_voltage_v * wl0 / wl
    return guide(wl, wl0, neff, ng, length, loss_db, phase)


def coupler(
    wl: Any = 1.55,
    wl0: Any = 1.55,
    neff: Any = 1.0,
    ng: Any = 1.0,
    length: Any = 0.0,
    loss_db: Any = 0.0,
    angle: Any = 0.0,
) -> sax.SDict:
    """It sends sin²(angle) of the power across. A crossing has the angle 0."""
    through = _through(wl, wl0, neff, ng, length, loss_db)
    bar, cross = through * jnp.cos(angle), 1j * through * jnp.sin(angle)
    return sax.reciprocal({("a0", "b0"): bar, ("a1", "b1"): bar, ("a0", "b1"): cross, ("a1", "b0"): cross})


def port(wl: Any = 1.55, loss_db: Any = 0.0) -> sax.SDict:
    """A grating or a photodiode. It is lossless unless it is given a loss."""
    return sax.reciprocal({("a", "outside"): 10 ** (-loss_db / 20) * jnp.ones_like(wl)})


def terminator(wl: Any = 1.55) -> sax.SDict:
    return {("a", "a"): jnp.zeros_like(wl)}


def _sampled(wl: Any, samples: list[float], polar: list[list[float]]) -> Any:
    """Magnitude and unwrapped phase are linear in frequency between the samples."""
    magnitude, phase = (jnp.interp(-1 / wl, -1 / jnp.array(samples), jnp.array(own)) for own in polar)
    inside = (wl >= samples[0] - 1e-5) & (wl <= samples[-1] + 1e-5)
    return jnp.where(inside, magnitude * jnp.exp(1j * phase), jnp.nan)


def with_data(model: Any, rest: Any, samples: list[float], entries: Any, ratio: Any) -> Any:
    """The data are of the device with the settings `rest`. Others act as in `model`, times `ratio`."""

    @wraps(model)
    def device(wl: Any = 1.55, **settings: Any) -> sax.SDict:
        found = {pair: _sampled(wl, samples, polar) for pair, polar in entries.items()}
        driven, resting = model(wl, **settings), model(wl, **rest)
        for pair in driven:
            change = (driven[pair] - resting[pair]) * _sampled(wl, samples, ratio) if ratio else 0
            found[pair] = found[pair] + change if pair in found else driven[pair]
        return found

    return device


def with_bends(samples: list[float], ratio: list[list[float]]) -> Any:
    """A waveguide in which each bend differs from the nominal one by `ratio`."""
    nominal = MODELS["waveguide"]

    @wraps(nominal)
    def device(wl: Any = 1.55, bends: Any = 0.0, **settings: Any) -> sax.SDict:
        return {
            pair: own * _sampled(wl, samples, ratio) ** bends for pair, own in nominal(wl, **settings).items()
        }

    return device


MODELS: dict[str, Any] = {"waveguide": guide}
"""By the component's name. The export adds a line below for each kind of device."""
