"""Writes a fitted chip as a calibration's file, and reads it back: the map to and from the stored format."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from apc_flows.lab.calibration.stored_format import (
    FORMAT,
    CalibrationJson,
    GuideJson,
    HeaterJson,
    StampJson,
    UncertaintyJson,
    WiresJson,
)
from apc_flows.lab.identity import chip_id, require_same_layout
from apc_pdk.calibration.fitting import Fit
from apc_pdk.calibration.uncertainty import Uncertainty
from apc_pdk.errors import InputError, Place
from apc_pdk.files import read_text
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.filaments import Wires
from apc_pdk.variation.hardware import Hardware

_REMEDY = "Write it again with `apc calibrate fit`."


@dataclass(frozen=True, eq=False)
class Calibrated:
    """This holds the contents of a calibration's file, in the classes that the simulation works with."""

    chip_model: ChipModel
    """This is the chip with its fitted errors."""
    misfit: float
    """The fitted chip predicts readings that the fit had not seen with this rms relative error."""
    uncertainty: Uncertainty | None
    """This says how far the made chip may be from the fitted one, or is None in an older file."""


def calibration_json(fit: Fit) -> str:
    """Returns the JSON text of the calibration's file for a fitted chip."""
    chip_model = fit.chip_model
    hardware = chip_model.hardware
    network = hardware.network
    offsets = np.angle(np.exp(1j * chip_model.phase_rad))
    guides = zip(_guide_names(hardware), offsets, chip_model.loss_db, network.paths, strict=True)
    return CalibrationJson(
        format=FORMAT,
        chip=chip_id(hardware),
        misfit=fit.misfit,
        drive="voltage" if chip_model.by_voltage else "current",
        wires=WiresJson(sheet=chip_model.wires.sheet, common_ohm=chip_model.wires.common_ohm),
        heaters=_heaters_to_json(chip_model),
        coupler_errors_rad=dict(zip(_coupler_names(hardware), chip_model.angle_rad, strict=True)),
        guides={
            name: GuideJson(offset_rad=offset, loss_db=loss_db, heaters=path.heaters)
            for name, offset, loss_db, path in guides
        },
        ports_db=dict(zip(network.inputs + network.outputs, chip_model.port_db, strict=True)),
        uncertainty=_uncertainty_to_json(fit.uncertainty, hardware) if fit.uncertainty else None,
    ).text()


def read_calibration(path: str | Path, hardware: Hardware) -> ChipModel:
    """Reads a calibration file, and returns the model of the chip with its fitted fabrication errors.

    The fit's residual error and uncertainty are dropped. `hardware` is the layout that the file must be of.
    """
    return open_calibration(path, hardware).chip_model


def open_calibration(path: str | Path, hardware: Hardware) -> Calibrated:
    """Reads a calibration file, and returns a chip's fitted errors with the fit's residual and uncertainty.

    Raises InputError if the file is damaged or is not of the layout `hardware`.
    """
    return parse_calibration(read_text(path, "calibration"), hardware, Place(str(path)))


def parse_calibration(text: str, hardware: Hardware, place: Place | None = None) -> Calibrated:
    """Parses a calibration's JSON text into a chip's fitted errors, with the fit's residual and uncertainty.

    Raises InputError if the text is damaged or is not of the layout `hardware`. `place` names the file for
    that message.
    """
    try:
        stamp = StampJson.model_validate_json(text)
        require_same_layout("calibration", stamp.format, stamp.chip, chip_id(hardware), place)
        stored = CalibrationJson.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        where = f" at {'.'.join(map(str, first['loc']))}" if first["loc"] else ""
        raise InputError(f"This is not a calibration{where}: {first['msg']}.", _REMEDY, place) from None
    chip_model = _chip_from_json(stored, hardware, place)
    if stored.uncertainty is None:
        return Calibrated(chip_model, stored.misfit, None)
    return Calibrated(chip_model, stored.misfit, _uncertainty_from_json(stored.uncertainty, hardware, place))


def _heaters_to_json(chip_model: ChipModel) -> dict[str, HeaterJson]:
    """Returns a calibration file's entry for each phase shifter, by name: mW or V for π, and crosstalk."""
    hardware = chip_model.hardware
    names = hardware.network.driven
    shares = (chip_model.crosstalk / chip_model.efficiency).tolist()
    for_pi = math.pi * abs(hardware.units[1]) / chip_model.efficiency
    return {
        names[index]: HeaterJson(
            **{_pi_key(hardware, index): for_pi[index]},
            resistance_rise=chip_model.rise[index] * math.tau,
            warmed_by={name: share for name, share in zip(names, shares[index], strict=True) if share},
        )
        for index in np.flatnonzero(hardware.shifters).tolist()
    }


def _chip_from_json(stored: CalibrationJson, hardware: Hardware, place: Place | None) -> ChipModel:
    """Puts the errors that a calibration stores by name into arrays, in the order of the layout's devices.

    Raises InputError unless the file names exactly the layout's heaters, waveguides, couplers and ports.
    """
    network = hardware.network
    shifters = np.flatnonzero(hardware.shifters).tolist()
    heaters = [network.driven[index] for index in shifters]
    guides = _guide_names(hardware)
    couplers = _coupler_names(hardware)
    ports = network.inputs + network.outputs
    _require_names("heater", stored.heaters, heaters, place)
    _require_names("guide", stored.guides, guides, place)
    _require_names("coupler", stored.coupler_errors_rad, couplers, place)
    _require_names("port", stored.ports_db, ports, place)
    mentioned = {*heaters}.union(*(heater.warmed_by for heater in stored.heaters.values()))
    _require_names("heater", mentioned, heaters, place)

    count = len(network.driven)
    efficiency = np.ones(count)
    rise = np.zeros(count)
    shares = np.zeros((count, count))
    for index, name in zip(shifters, heaters, strict=True):
        heater = stored.heaters[name]
        key = _pi_key(hardware, index)
        for_pi = getattr(heater, key)
        if for_pi is None:
            raise InputError(f"The calibration lacks the {key} of '{name}'.", _REMEDY, place)
        efficiency[index] = math.pi * abs(hardware.units[1][index]) / for_pi
        if hardware.thermal[index]:
            rise[index] = heater.resistance_rise / math.tau
        shares[index] = [heater.warmed_by.get(other, 0.0) for other in network.driven]
    return ChipModel(
        hardware,
        phase_rad=np.array([stored.guides[name].offset_rad for name in guides]),
        loss_db=np.array([stored.guides[name].loss_db for name in guides]),
        angle_rad=np.array([stored.coupler_errors_rad[name] for name in couplers]),
        efficiency=efficiency,
        crosstalk=shares * efficiency,
        port_db=np.array([stored.ports_db[name] for name in ports]),
        rise=rise,
        wires=Wires(sheet=stored.wires.sheet, common_ohm=stored.wires.common_ohm),
        by_voltage=stored.drive == "voltage",
    )


def _uncertainty_to_json(uncertainty: Uncertainty, hardware: Hardware) -> UncertaintyJson:
    """Returns a calibration's uncertainty in its file's form: by waveguide or coupler name, to six decimals.

    The uncertainty is a sample of chips that explain the power readings as well as the fitted one.
    """
    guides = _guide_names(hardware)

    def by_name(names: list[str], members: Real) -> dict[str, list[float]]:
        return dict(zip(names, members.T.round(6).tolist(), strict=True))

    return UncertaintyJson(
        offsets_rad=by_name(guides, np.angle(np.exp(1j * uncertainty.phase_rad))),
        losses_db=by_name(guides, uncertainty.loss_db),
        coupler_errors_rad=by_name(_coupler_names(hardware), uncertainty.angle_rad),
        stray_fields=dict(zip(hardware.network.outputs, uncertainty.stray, strict=True)),
    )


def _uncertainty_from_json(stored: UncertaintyJson, hardware: Hardware, place: Place | None) -> Uncertainty:
    """Converts a calibration file's uncertainty into arrays, with a row for each sampled chip.

    Those chips explain the power readings as well as the fitted one. Raises InputError if the file's names
    are not the layout's, or if its lists differ in length.
    """
    guides = _guide_names(hardware)
    couplers = _coupler_names(hardware)
    outputs = hardware.network.outputs
    _require_names("uncertainty of the guide", stored.offsets_rad, guides, place)
    _require_names("uncertainty of the guide", stored.losses_db, guides, place)
    _require_names("uncertainty of the coupler", stored.coupler_errors_rad, couplers, place)
    _require_names("stray field of the output", stored.stray_fields, outputs, place)
    tables = stored.offsets_rad, stored.losses_db, stored.coupler_errors_rad
    lengths = {len(members) for table in tables for members in table.values()}
    if len(lengths) > 1:
        raise InputError("The lists of the calibration's uncertainty differ in length.", _REMEDY, place)

    def as_array(table: dict[str, list[float]], names: list[str]) -> Real:
        return np.reshape([table[name] for name in names], (len(names), *lengths)).T

    return Uncertainty(
        phase_rad=as_array(stored.offsets_rad, guides),
        loss_db=as_array(stored.losses_db, guides),
        angle_rad=as_array(stored.coupler_errors_rad, couplers),
        stray=np.array([stored.stray_fields[name] for name in outputs]),
    )


def _require_names(what: str, given: Collection[str], expected: Collection[str], place: Place | None) -> None:
    """Raises InputError unless a calibration gives exactly the expected names of `what`, such as heaters."""
    unmatched = {*given} ^ {*expected}
    if unmatched:
        name = min(unmatched)
        has = "has an unknown" if name in given else "lacks the"
        raise InputError(f"The calibration {has} {what} '{name}'.", _REMEDY, place)


def _pi_key(hardware: Hardware, index: int) -> str:
    """Returns the calibration file's key for what a phase shifter needs for π.

    It is `pi_power_mw` or `pi_voltage_v`.
    """
    return f"pi_{hardware.types[index].linear_column}"


def _guide_names(hardware: Hardware) -> list[str]:
    """Returns each waveguide's name in a calibration file: `device:port`, for the port at which it starts."""
    return [":".join(path.start) for path in hardware.network.paths]


def _coupler_names(hardware: Hardware) -> list[str]:
    """Returns the name of each coupler, in the order in which the simulation numbers them."""
    return [name for name, _ in hardware.network.nodes]
