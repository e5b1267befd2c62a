"""The format of report.json, for one design and for a die that several designs share.

A report is a plain dictionary at run time, with exactly these keys, so `Verification.report` is the file's
contents. The manual's reference of report fields is generated from the docstrings here.
"""

from typing import Literal, NotRequired, TypedDict, final

from apc_flows.folder.formats.report_figures import (
    AmplifierFigures,
    BandFigures,
    ConverterFigures,
    CouplerSplit,
    DelayFigures,
    DesignMetrics,
    NonlinearFigures,
    OptionFigures,
    SharedDieMetrics,
)

REPORT_FORMAT = 1


class MatrixJson(TypedDict):
    """A complex matrix is given as two lists of rows. It has a row for each rail on which light leaves."""

    re: list[list[float]]
    """These are the real parts of the entries."""
    im: list[list[float]]
    """These are the imaginary parts of the entries."""


class StateReport(TypedDict):
    """A state's entry compares the chip with its description, for one setting of the control bits."""

    controls: dict[str, int]
    """This gives the value, 0 or 1, of each control bit by its name."""
    ideal: MatrixJson
    """This is the description's matrix of amplitudes, or its outputs for `samples` if there are samples."""
    simulated: MatrixJson
    """This is the chip's matrix of amplitudes between the gratings' waveguide ports, not divided by the
    scale. With a source or receivers on the chip, it is what they recover, times the scale. If there are
    `samples`, it holds the chip's outputs for them."""
    error: float
    """This is ‖simulated/scale − ideal‖ / ‖ideal‖ in the Frobenius norm, or the absolute error if the ideal
    is zero. With sample inputs, it is the error of the worst group of them."""
    samples: NotRequired[MatrixJson]
    """These are the input amplitudes in √mW, one input to a column, on which a chip with a Kerr gate was run.
    `ideal` and `simulated` then hold their outputs."""
    backward: NotRequired[MatrixJson]
    """This is the matrix of amplitudes from the outputs to the inputs. Only a linear chip with a grating on
    every rail has it."""
    reciprocal: NotRequired[bool]
    """This is true if `backward` is the transpose of `simulated`. Every shipped device model is reciprocal,
    the amplifier's too. It is given only with `backward`."""
    symmetric: NotRequired[bool]
    """This is true if `backward` equals `simulated`, which is the paper's forward-backward symmetry. It is
    given only with `backward`."""


class FindingJson(TypedDict):
    """A finding is one fault that a check found, with its place on the die."""

    check: str
    """This names the check that found the fault: `drc`, `lvs` or `function`."""
    rule: str
    """This names the rule that is broken."""
    message: str
    """This says in words what is wrong."""
    box_um: tuple[float, float, float, float]
    """These are the left, bottom, right and top of the fault's place, in µm in the top cell."""
    advised: bool
    """This is true if the rule is only advice, so that breaking it does not fail the chip."""


class ReadinessLine(TypedDict):
    """A line of the readiness table judges one thing that decides whether the made chip can be used."""

    topic: str
    """This is `heat`, `power`, `light`, `band`, `package` or `calibration`."""
    status: Literal["ok", "warning", "fail"]
    """This is `ok`, `warning` or `fail`. Only a `fail` fails the build, and it always has a finding too."""
    text: str
    """This gives the topic's figure in words and, unless the status is `ok`, a remedy."""


class CommonReport(TypedDict):
    """Every report has these keys, whether it is of one design or of a shared die."""

    format: int
    """This is the number of the report's format, which is 1."""
    passed: bool
    """This is true if every finding is only advice."""
    name: str
    """This is the name of the design, or of the shared die."""
    technology: str
    """This is the name of the technology."""
    die: str
    """This is the name of the die, or `fit` for an outline that the foundry does not offer."""
    template: bool
    """This is true if the pads and gratings lie on the foundry's packaging template."""
    checks: dict[str, int]
    """This gives the number of failing findings of each check: `drc`, `lvs` and `function`."""
    findings: list[FindingJson]
    """These are all the faults that the checks found, with the failing ones before those that are advice."""
    notes: list[str]
    """These are sentences on what the model leaves out, and on anything else that a user should know."""
    assumptions: dict[str, str]
    """This gives the reason for each assumed parameter, by the parameter's path in the technology."""
    readiness: list[ReadinessLine]
    """These are six lines on whether the made chip can be used. A shared die has its whole power and all its
    pads, and on each other topic the line of its worst design."""


@final
class DesignReport(CommonReport):
    """The report of one design says what its checks found, and gives its figures in the nominal model."""

    inputs: list[str]
    """These are the names of the input rails, in the order of the matrices' columns."""
    outputs: list[str]
    """These are the names of the output rails, in the order of the matrices' rows."""
    scale: float
    """This is the positive factor in amplitude between the chip's matrix and the ideal one."""
    states: list[StateReport]
    """This has one entry for each control state, counting upward, and none if the chip was not simulated."""
    metrics: DesignMetrics
    """These are the design's size, numbers of devices, power and loss."""
    fuse: NotRequired[OptionFigures]
    """This says which gates `fuse: true` merged and what that saved, if the description has that option."""
    mzi: NotRequired[OptionFigures]
    """This says what `mzi: tolerant` cost, if the description has that option."""
    band: NotRequired[BandFigures]
    """This gives the wavelengths over which the chip is right, if the chip was simulated."""
    delays: NotRequired[DelayFigures]
    """This says how well a chip with a `DELAY` gate follows its description over wavelength."""
    coupler_splits: NotRequired[dict[str, CouplerSplit]]
    """This says how a width error moves the split of each fixed coupler, Kerr coupler or ring, by name."""
    converters: NotRequired[list[ConverterFigures]]
    """These are the figures of each converter, if an input or an output has an encoding."""
    reciprocal: NotRequired[bool]
    """This is true if the chip is reciprocal in every state. It is given if the states have `backward`."""
    symmetric: NotRequired[bool]
    """This is true if the chip is forward-backward symmetric in every state. It is given if the states have
    `backward`."""
    nonlinear: NotRequired[NonlinearFigures]
    """These are the strengths and the limits of the Kerr gates, if the chip has any."""
    amplifiers: NotRequired[AmplifierFigures]
    """These are the noise and the linear range of the amplifiers, if the chip has any."""


@final
class SharedDieReport(CommonReport):
    """The report of a shared die gives one verdict on all its designs, and holds the report of each."""

    metrics: SharedDieMetrics
    """These are the size of the die, and the totals of its designs."""
    designs: dict[str, DesignReport]
    """This gives each design's own report, by the name of the design's folder."""


Report = DesignReport | SharedDieReport


def design_reports(report: Report) -> dict[str, DesignReport]:
    """Splits the contents of a die's report.json into the report of each design, by its folder's name.

    A design that has the die to itself is under the empty string.
    """
    if "designs" in report:
        return report["designs"]
    return {"": report}
