"""The calibration file: a fitted chip, by the names of its devices."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from apc_flows.lab.identity import chip_id, require_own
from apc_pdk.calibration.fitting import Fit
from apc_pdk.calibration.uncertainty import Uncertainty
from apc_pdk.errors import InputError, Place
from apc_pdk.files import read_text
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.filaments import Wires
from apc_pdk.variation.hardware import Hardware

_REMEDY = "Write it again with `apc calibrate fit`."


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class _Stamp(_Entry):
    format: float
    chip: str


class _Heater(_Entry):
    pi_power_mw: Annotated[float, Field(ge=1e-3, le=1e6)] | None = None
    pi_voltage_v: Annotated[float, Field(ge=1e-3, le=1e6)] | None = None
    """It has one of these two: `pi_` and its type's `linear_column`."""
    resistance_rise: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """The share by which the filament's resistance grows at the technology's power for a full turn."""
    warmed_by: dict[str, Annotated[float, Field(ge=-10, le=10)]]
    """The phase that this heater gets, as a share of each other heater's own."""


class _Wires(_Entry):
    sheet: Annotated[float, Field(ge=-100, le=100)] = 1.0
    common_ohm: Annotated[float, Field(ge=-1e3, le=1e3)] = 0.0


class _Guide(_Entry):
    offset_rad: Annotated[float, Field(ge=-1e3, le=1e3)]
    loss_db: Annotated[float, Field(ge=-30, le=30)]
    heaters: list[str] = []


_Members = Annotated[list[Annotated[float, Field(ge=-1e3, le=1e3)]], Field(min_length=1, max_length=256)]


class _Uncertainty(_Entry):
    """Each list has what each chip of the ensemble adds to the fitted one."""

    offsets_rad: dict[str, _Members]
    losses_db: dict[str, _Members]
    coupler_errors_rad: dict[str, _Members]
    stray_fields: dict[str, Annotated[float, Field(ge=0, le=1e3)]]


class _Calibration(_Stamp):
    misfit: float
    drive: Literal["current", "voltage"] = "current"
    wires: _Wires = _Wires()
    heaters: dict[str, _Heater]
    coupler_errors_rad: dict[str, Annotated[float, Field(ge=-1e3, le=1e3)]]
    guides: dict[str, _Guide]
    """By the device and the port at which each starts."""
    ports_db: dict[str, float]
    uncertainty: _Uncertainty | None = None
    """Earlier versions did not store it."""


@dataclass(frozen=True, eq=False)
class Calibrated:
    """What a calibration's file holds."""

    chip_model: ChipModel
    misfit: float
    uncertainty: Uncertainty | None


def calibration_json(fit: Fit) -> str:
    chip_model, hardware = fit.chip_model, fit.chip_model.hardware
    network = hardware.network
    warmth = [
        {name: share for name, share in zip(network.driven, row, strict=True) if share}
        for row in (chip_model.crosstalk / chip_model.efficiency).tolist()
    ]
    for_pi = math.pi * abs(hardware.units[1]) / chip_model.efficiency
    offsets = np.angle(np.exp(1j * chip_model.phase_rad))
    guides = zip(_guide_names(hardware), offsets, chip_model.loss_db, network.paths, strict=True)
    calibration = _Calibration(
        format=1,
        chip=chip_id(hardware),
        misfit=fit.misfit,
        drive="voltage" if chip_model.by_voltage else "current",
        wires=_Wires(**vars(chip_model.wires)),
        heaters={
            network.driven[index]: _Heater(
                **{f"pi_{hardware.types[index].linear_column}": for_pi[index]},
                resistance_rise=chip_model.rise[index] * math.tau,
                warmed_by=warmth[index],
            )
            for index in np.flatnonzero(hardware.shifters)
        },
        coupler_errors_rad=dict(zip((name for name, _ in network.nodes), chip_model.angle_rad, strict=True)),
        guides={
            name: _Guide(offset_rad=offset, loss_db=loss_db, heaters=path.heaters)
            for name, offset, loss_db, path in guides
        },
        ports_db=dict(zip(network.inputs + network.outputs, chip_model.port_db, strict=True)),
        uncertainty=_stored(fit.uncertainty, hardware) if fit.uncertainty else None,
    )
    return (
        json.dumps(calibration.model_dump(exclude_none=True) | {"format": 1}, indent=1, ensure_ascii=False)
        + "\n"
    )


def read_calibration(path: str | Path, hardware: Hardware) -> ChipModel:
    """The fitted chip alone."""
    return open_calibration(path, hardware).chip_model


def open_calibration(path: str | Path, hardware: Hardware) -> Calibrated:
    return parse_calibration(read_text(path, "calibration"), hardware, Place(str(path)))


def parse_calibration(text: str, hardware: Hardware, place: Place | None = None) -> Calibrated:
    network = hardware.network
    try:
        stamp = _Stamp.model_validate_json(text)
        require_own("calibration", stamp.format, stamp.chip, chip_id(hardware), place)
        found = _Calibration.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        where = f" at {'.'.join(map(str, first['loc']))}" if first["loc"] else ""
        raise InputError(f"This is not a calibration{where}: {first['msg']}.", _REMEDY, place) from None

    def require(what: str, given: Collection[str], known: Collection[str]) -> None:
        for name in sorted({*given} ^ {*known}):
            has = "has an unknown" if name in given else "lacks the"
            raise InputError(f"The calibration {has} {what} '{name}'.", _REMEDY, place)

    heaters = [network.driven[index] for index in np.flatnonzero(hardware.shifters)]
    guides, couplers = _guide_names(hardware), [name for name, _ in network.nodes]
    ports = network.inputs + network.outputs
    require("heater", found.heaters, heaters)
    require("guide", found.guides, guides)
    require("coupler", found.coupler_errors_rad, couplers)
    require("port", found.ports_db, ports)
    require("heater", {*heaters}.union(*(own.warmed_by for own in found.heaters.values())), heaters)
    efficiency, rise = np.ones(len(network.driven)), np.zeros(len(network.driven))
    shares = np.zeros((len(rise), len(rise)))
    for index, name in zip(np.flatnonzero(hardware.shifters), heaters, strict=True):
        key = f"pi_{hardware.types[index].linear_column}"
        if (for_pi := getattr(found.heaters[name], key)) is None:
            raise InputError(f"The calibration lacks the {key} of '{name}'.", _REMEDY, place)
        efficiency[index] = math.pi * abs(hardware.units[1][index]) / for_pi
        rise[index] = found.heaters[name].resistance_rise / math.tau * hardware.thermal[index]
        shares[index] = [found.heaters[name].warmed_by.get(other, 0.0) for other in network.driven]
    chip_model = ChipModel(
        hardware,
        np.array([found.guides[name].offset_rad for name in guides]),
        np.array([found.guides[name].loss_db for name in guides]),
        np.array([found.coupler_errors_rad[name] for name in couplers]),
        efficiency,
        shares * efficiency,
        np.array([found.ports_db[name] for name in ports]),
        rise,
        Wires(found.wires.sheet, found.wires.common_ohm),
        found.drive == "voltage",
    )
    if (stored := found.uncertainty) is None:
        return Calibrated(chip_model, found.misfit, None)
    require("uncertainty of the guide", stored.offsets_rad, guides)
    require("uncertainty of the guide", stored.losses_db, guides)
    require("uncertainty of the coupler", stored.coupler_errors_rad, couplers)
    require("stray field of the output", stored.stray_fields, network.outputs)
    tables = (stored.offsets_rad, guides), (stored.losses_db, guides), (stored.coupler_errors_rad, couplers)
    counts = {len(members) for table, _ in tables for members in table.values()}
    if len(counts) > 1:
        raise InputError("The lists of the calibration's uncertainty differ in length.", _REMEDY, place)
    phase_rad, loss_db, angle_rad = (
        np.reshape([table[name] for name in names], (len(names), *counts)).T for table, names in tables
    )
    stray = np.array([stored.stray_fields[name] for name in network.outputs])
    return Calibrated(chip_model, found.misfit, Uncertainty(phase_rad, loss_db, angle_rad, stray))


def _stored(uncertainty: Uncertainty, hardware: Hardware) -> _Uncertainty:
    network, guides = hardware.network, _guide_names(hardware)

    def by_name(names: list[str], members: Real) -> dict[str, list[float]]:
        return dict(zip(names, members.T.round(6).tolist(), strict=True))

    return _Uncertainty(
        offsets_rad=by_name(guides, np.angle(np.exp(1j * uncertainty.phase_rad))),
        losses_db=by_name(guides, uncertainty.loss_db),
        coupler_errors_rad=by_name([name for name, _ in network.nodes], uncertainty.angle_rad),
        stray_fields=dict(zip(network.outputs, uncertainty.stray, strict=True)),
    )


def _guide_names(hardware: Hardware) -> list[str]:
    return [":".join(path.start) for path in hardware.network.paths]
