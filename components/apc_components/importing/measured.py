"""These functions read parameters from a PDK's SAX models. Each gives only those that it can find."""

import cmath
import inspect
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import gdsfactory as gf

from apc_components.importing.roles import Choice, Kit, Unfit, made, port_layer
from apc_components.importing.source import Waveguide, reason
from apc_pdk.devices import DeviceType
from apc_pdk.devices.foundry_model import data_ports
from apc_pdk.technology import nm

Found = dict[str, dict[str, Any]]
"""This holds keys of a technology's section, each with its value and its source."""
_VOLTAGES = ("V_dc", "voltage", "voltage_v", "V", "v", "bias")


class Model:
    """This wraps one of a PDK's SAX models, so that a call that fails gives no S-parameters and no error."""

    def __init__(self, name: str, function: Callable[..., Any], wavelength_um: float, **fixed: Any) -> None:
        self.name = name
        self.function = function
        self.wavelength_um = wavelength_um
        self.source = f"the PDK's SAX model '{name}'"
        self.failure = ""
        """This says why the model's last failed call failed."""
        try:
            parameters = dict(inspect.signature(function).parameters)
        except (TypeError, ValueError):
            # As for a partial with a keyword that its function lacks. Calling it gives the clearer cause.
            parameters = {}
        self.defaults = {key: parameter.default for key, parameter in parameters.items()}
        taken = set(parameters)
        # A model that takes any keyword hands them on, and may pick another by the cross-section.
        if any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values()):
            taken |= {"wl", "cross_section"}
        self.fixed = {key: value for key, value in {"wl": wavelength_um, **fixed}.items() if key in taken}

    def __call__(self, **arguments: Any) -> dict[tuple[str, str], complex]:
        """Calls the SAX model, and returns its first mode's S-parameters by pairs of port names.

        The result is empty if the call fails. A model that takes no wavelength is not given one.
        """
        if "wl" not in self.fixed:
            arguments.pop("wl", None)
        try:
            s = self.function(**self.fixed | arguments)
            if not isinstance(s, dict):
                import sax  # type: ignore[import-untyped, unused-ignore]

                s = sax.sdict(s)
            mode = next(iter(s))[0].partition("@")[2]
            ends = ((a.partition("@"), b.partition("@"), value) for (a, b), value in s.items())
            s_parameters = {
                (a[0], b[0]): complex(getattr(value, "item", lambda v=value: v)())
                for a, b, value in ends
                if a[2] == b[2] == mode
            }
        except Exception as error:
            self.failure = reason(error)
            return {}
        if not all(map(cmath.isfinite, s_parameters.values())):
            self.failure = "it gives numbers that are not finite"
            return {}
        return s_parameters

    def argument(self, key: str) -> Any:
        """Returns the value that the SAX model gets for an argument, or None if it takes no such argument."""
        return self.fixed.get(key, self.defaults.get(key))

    def through(self, **arguments: Any) -> complex:
        """Returns the complex transmission of the SAX model's strongest path between two ports, or 0."""
        return max((value for (a, b), value in self(**arguments).items() if a != b), key=abs, default=0)

    def strongest_path(self) -> tuple[str, str]:
        """Returns the SAX model's two ports between which most light passes, or two empty names."""
        paths = {(a, b): abs(value) for (a, b), value in self().items() if a != b}
        return max(paths, key=paths.__getitem__, default=("", ""))

    def cited(self, digits: int = 6, **values: float) -> Found:
        """Returns each keyword's number as a technology file's entry, with this SAX model as its source.

        Numbers are rounded to `digits` decimals, and those that are not finite are left out.
        """
        return {
            key: {"value": round(value, digits), "source": self.source}
            for key, value in values.items()
            if math.isfinite(value)
        }


def _plain(name: str) -> str:
    return name.replace("_", "").lower()


def _candidates(kit: Kit, role: str, cell: Choice) -> Iterator[Model]:
    """Yields the PDK's SAX models that may describe a cell, the likeliest first.

    They are looked for under the cell's name, its function's name, and the end of its name. Each is tried
    first with the cell's own settings, and then with fewer.
    """
    models = kit.pdk.models
    plain = {_plain(name): name for name in models}
    settings = cell.component.settings.model_dump()
    sizes = {key: value for key, value in settings.items() if isinstance(value, int | float)}
    # A shifter's model may call `length` what its cell calls `modulation_length`, its longest part.
    lengths = [size for key, size in sizes.items() if key.endswith("length") and nm(size) <= cell.length_nm]
    if role == "phase_shifter" and lengths and 2 * nm(max(lengths)) > cell.length_nm:
        sizes.setdefault("length", max(lengths))
    given = settings.get("cross_section")
    section = {"cross_section": given} if isinstance(given, str) else {}
    ends = [cell.name.split("_", prefixes)[-1] for prefixes in range(1, cell.name.count("_") - 1)]
    for likely in (cell.name, cell.component.function_name or "", *ends):
        if name := plain.get(_plain(likely)):
            for fixed in (sizes | section, sizes, {}):
                yield Model(name, models[name], kit.wavelength_nm / 1000, **fixed)


def model_of(kit: Kit, role: str, cell: Choice) -> Model | None:
    """Returns the SAX model of one of a PDK's cells, or None if the PDK has none that can be called."""
    return next((model for model in _candidates(kit, role, cell) if model()), None)


def uncallable(kit: Kit, cells: dict[str, Choice]) -> Iterator[str]:
    """Yields a warning for each device of a PDK that has SAX models, of which none can be called.

    The devices are the straight waveguide and those in `cells`.
    """
    wl = kit.wavelength_nm / 1000
    name = kit.waveguide.name
    tried = {
        "waveguide": [
            Model(straight, kit.pdk.models[straight], wl, **fixed)
            for straight in _straight_models(kit.pdk, kit.waveguide)
            for fixed in ({"cross_section": name}, {})
        ],
        **{role: list(_candidates(kit, role, cell)) for role, cell in cells.items()},
    }
    for role, models in tried.items():
        if models and not any(model() for model in models):
            yield (
                f"The PDK's SAX model '{models[0].name}' cannot be called ({models[0].failure}), so the "
                f"{role.replace('_', ' ')} has assumed defaults in place of its figures."
            )


def _straight_models(pdk: gf.Pdk, waveguide: Waveguide) -> list[str]:
    """Returns the names of the PDK's SAX models that may describe a straight of this cross-section.

    Those named after it come first, then those whose cells are drawn on it, then the general ones.
    """
    suffix = waveguide.name.removeprefix("xs_")
    straights = [name for name in pdk.models if re.match(r"(straight|waveguide|wg)(?!.*(heat|pin|pn))", name)]

    def is_on_waveguide(name: str) -> bool:
        with suppress(Unfit):
            ends = {(port_layer(port), nm(port.width)) for port in made(name).ports}
            return ends == {(waveguide.layer, waveguide.width_nm)}
        return False

    named = sorted((name for name in straights if f"_{suffix}_" in f"{name}_"), key=len)
    general = [name for name in straights if "_" not in name]
    return [*named, *(name for name in straights if name in pdk.cells and is_on_waveguide(name)), *general]


def waveguide_parameters(pdk: gf.Pdk, waveguide: Waveguide, band_nm: int | None) -> tuple[Found, int]:
    """Reads a waveguide's wavelength, indices and loss from the PDK's SAX model of a straight.

    Returns them as entries of a technology file, and +1 if the model's phase grows with length or −1 if it
    falls. `band_nm` is the wavelength that the PDK's names suggest, if any.
    """
    why = "the PDK's names speak of this band" if band_nm else "the PDK does not name its band"
    keys: Found = {"wavelength_nm": {"value": band_nm or 1550, "assumed": why}}
    for name in _straight_models(pdk, waveguide):
        defaults = Model(name, pdk.models[name], 0).defaults
        stated = [value for key in ("wl0", "wl_0", "wl") if isinstance(value := defaults.get(key), float)]
        # One model may serve several bands, with the default of only one.
        stated = [value for value in stated if not band_nm or abs(1000 * value / band_nm - 1) < 0.05]
        wl = stated[0] if stated else keys["wavelength_nm"]["value"] / 1000
        for fixed in ({"cross_section": waveguide.name}, {}):
            model = Model(name, pdk.models[name], wl, **fixed)
            # Over a tenth of a micrometre the phase stays within half a turn.
            below, beta, above = (
                cmath.phase(model.through(wl=wl + step, length=0.1)) / 0.1 for step in (-1e-3, 0, 1e-3)
            )
            if beta and (after_1_cm := abs(model.through(length=1e4))):
                neff = abs(beta) * wl / math.tau
                ng = round(abs(above - below) / 2e-3 * wl**2 / math.tau, 4)
                values = {key: value for key, value in (("neff", neff), ("ng", ng)) if 1 <= value <= 10}
                if stated:
                    values["wavelength_nm"] = 1000 * wl
                keys |= model.cited(loss_db_per_cm=_db(after_1_cm)) | model.cited(digits=10, **values)
                return keys, 1 if beta > 0 else -1
    return keys, 1


def _db(amplitude: float) -> float:
    """Converts an amplitude transmission to a loss in dB, which is never negative."""
    return max(0.0, -20 * math.log10(amplitude))


def loss(model: Model | None, key: str = "loss_db", less_db: float = 0.0) -> Found:
    """Returns the loss in dB of a SAX model's strongest path, less `less_db`, for a technology file.

    The result maps `key` to that value and its source. It is empty if there is no model, or no light passes.
    """
    passed = abs(model.through()) if model else 0
    return model.cited(6, **{key: max(0.0, _db(passed) - less_db)}) if model and passed else {}


def model_ports(model: Model, kind: DeviceType, cell: Choice) -> list[str]:
    """Returns a SAX model's names for a device's ports, inputs first and then outputs.

    For a 2×2 coupler they are the first input, the other input, the bar output and the cross output. The list
    is empty if the model's ports cannot be matched to those of the device type `kind`.
    """
    s = model()
    if kind.mixes:
        bar, cross = cell.outputs()
        (beside,) = cell.ports.keys() - {cell.first, bar, cross}
        # By the cell's names for its ports, or by those that SAX's own models use.
        namings = [cell.first, beside, bar, cross], ["in0", "in1", "out0", "out1"], ["o1", "o2", "o4", "o3"]
        return next((ports for ports in namings if any(s.get((ports[0], end)) for end in ports[2:])), [])
    start, end = model.strongest_path()
    others = sorted({port for pair in s for port in pair} - {start, end})
    if not start or len(others) != len(data_ports(kind)) - 2:
        return []
    if end == cell.first:
        start, end = end, start
    return [start, others[0], end, others[1]] if others else [start, end]


def coupler_parameters(model: Model, bar: complex, cross: complex, sense: int) -> Found:
    """Returns a coupler's `loss_db` and `cross_phase_deg`, from its model's bar and cross amplitudes.

    `sense` is +1 if the PDK's phase grows with length, and −1 if it falls.
    """
    phase = math.degrees(sense * cmath.phase(cross / bar))
    keys = model.cited(
        loss_db=_db(math.hypot(abs(bar), abs(cross))), cross_phase_deg=math.copysign(90, phase)
    )
    if abs(abs(phase) - 90) > 10:
        why = f"its model has {phase:.0f}°; the rest is a phase at its ports, which calibration finds"
        keys["cross_phase_deg"] = {"value": 90, "assumed": why}
    return keys


def _rad_per_volt(model: Model | None) -> float:
    """Returns the slope of a phase shifter's phase in rad/V by its SAX model, or 0 if it takes no voltage."""
    for key in _VOLTAGES:
        if model and key in model.defaults:
            before, after = (model.through(**{key: volts}) for volts in (0.0, 0.01))
            if before and (turned := cmath.phase(after / before)):
                return turned / 0.01
    return 0.0


def pi_voltage(model: Model | None) -> Found:
    """Returns a phase shifter's Vπ from its SAX model, as a technology file's entry `pi_voltage_v`.

    The result is empty if the model takes no voltage.
    """
    rad_per_volt = _rad_per_volt(model)
    return model.cited(pi_voltage_v=math.pi / abs(rad_per_volt)) if model and rad_per_volt else {}


def voltage_sign(model: Model | None, sense: int) -> int:
    """Returns −1 if by its SAX model a positive voltage shortens a phase shifter's optical path, else +1.

    `sense` is +1 if the PDK's phase grows with length, and −1 if it falls.
    """
    return -1 if sense * _rad_per_volt(model) < 0 else 1
