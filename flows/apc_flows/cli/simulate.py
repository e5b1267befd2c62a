"""The command `apc simulate`, which sends anbits, spectra and pulses through a built chip."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from apc_flows.cli.outputs import Force, Outputs


def simulate(
    folder: Annotated[Path, Argument(help="A folder that `apc build` wrote.")],
    inputs: Annotated[
        list[str] | None,
        Option("--input", metavar="NET=A,B", help="An input's amplitudes in √mW, as psi=0.6,0.8i."),
    ] = None,
    controls: Annotated[
        list[str] | None,
        Option("--control", metavar="NAME=BIT", help="A control, as c=1. One left out takes both values."),
    ] = None,
    wavelengths: Annotated[
        str | None,
        Option(
            metavar="FIRST:LAST:COUNT", help="Give the error at these wavelengths in nm, and the usable band."
        ),
    ] = None,
    pulses: Annotated[
        str | None,
        Option(
            metavar="SHAPE",
            help="Give the latency, settling time and highest rate for pulses of this shape: "
            "nrz, rz (50% duty) or such as rz33.",
        ),
    ] = None,
    rate: Annotated[
        float | None,
        Option(help="The rate in Ganbit/s at which --pulses sends each --input in turn.  [default: 10]"),
    ] = None,
    limit: Annotated[
        float | None,
        Option(
            help="The error allowed in the band, in settling and in pulses.  [default: 0.01; foundry: 0.05]"
        ),
    ] = None,
    powers: Annotated[
        Path | None, Option(help="Read the output anbits from measured powers: a CSV of port,power_mw.")
    ] = None,
    grating_db: Annotated[
        float | None, Option(help="The loss of one grating in dB, if --powers were measured in fibres.")
    ] = None,
    calibration: Annotated[
        Path | None, Option(help="Take the gain of each meter of --powers from this calibration.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Draw the result, as .svg, .png or .pdf.")] = None,
    touchstone: Annotated[
        Path | None, Option(help="Write the S-parameters at --wavelengths to this Touchstone file.")
    ] = None,
    sax: Annotated[
        Path | None, Option(help="Write the netlist and its models for SAX to this folder.")
    ] = None,
    save_settings: Annotated[
        Path | None, Option(help="Write the settings with which an on-chip source prepares --input.")
    ] = None,
    csv: Annotated[
        Path | None, Option(help="Write the error and each path's power at --wavelengths, as CSV.")
    ] = None,
    model: Annotated[
        str, Option(help="The devices' model: nominal, or foundry for their S-parameters with reflections.")
    ] = "nominal",
    force: Force = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every digit.")] = False,
) -> None:
    """Run anbits, a sweep of wavelengths or pulses through a built chip."""
    from apc_flows.cli.request import Request, answer

    request = Request(
        folder=folder,
        inputs=inputs or (),
        controls=controls or (),
        wavelengths=wavelengths,
        pulses=pulses,
        rate=rate,
        limit=limit,
        powers=powers,
        grating_db=grating_db,
        calibration=calibration,
        plot=plot,
        touchstone=touchstone,
        sax=sax,
        save_settings=save_settings,
        csv=csv,
        model=model,
        as_json=as_json,
    )
    result, files = answer(request)
    outputs = Outputs(force)
    for path, kind, _ in files:
        outputs.claim(path, kind)
    outputs.save({path: content for path, _, content in files})
    written = [str(path) for path, _, _ in files]
    if as_json:
        print(json.dumps({**result.data, "files": written}))
    else:
        print("\n".join([*result.lines, *(f"Wrote {path}" for path in written)]).lstrip("\n"))
