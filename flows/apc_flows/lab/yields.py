"""A built chip's yield: where its Monte Carlo samples run, and the result as JSON and as text."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from joblib import parallel_config

from apc_flows.folder.built import Built
from apc_flows.folder.outdated import outdated_warnings
from apc_flows.lab.chips import Source, hardware_of, nominal_errors, opened, probe_settings
from apc_flows.lab.identity import chip_id
from apc_flows.lab.simulate.models import NOMINAL, chosen_data, model_named
from apc_pdk.correction.comparison import two_photon_error
from apc_pdk.correction.yields import STAGES, sample_errors
from apc_pdk.errors import InputError, suggestion
from apc_pdk.synthesis.free_carriers import CARRIER_KEYS
from apc_pdk.variation.device_errors import DEVICE_DATA, DeviceErrors
from apc_pdk.variation.sampling import SOURCES

_PERCENTILES = (5, 25, 50, 75, 95)
_NEGLIGIBLE = 1e-6
_RECEIVERS = "The error is that of the amplitudes on the detectors, whose fixed splitters nothing corrects."
_LEFT_OUT = (
    "reflections, polarisation, drift, variation across the die, the warming of plain waveguides, "
    "and the errors of a real calibration"
)
_KERR = (
    "Kerr gates are judged in weak light and at 1 rad of Kerr phase, with one input lit, against a perfect "
    "chip with the same two-photon absorption. That alone takes it {:.2g} from the ideal."
)
_OF_HEAT = re.compile(r"^thermal_|_mw$")
"""This matches the names of those parameters of variation that only a chip with heaters has."""
_BACKENDS = ("loky", "threading", "dask")


def estimate_yield(
    folder: str | Path,
    design: Source | None = None,
    *,
    samples: int = 200,
    seed: int = 0,
    threshold: float = 0.05,
    only: Collection[str] = (),
    model: str = NOMINAL,
    jobs: int | None = None,
) -> dict[str, Any]:
    """Simulates many chips with random fabrication errors, and returns the statistics of their matrix error.

    - `folder` is the folder of a build.
    - `design` is another design for the same chip: a path, an example's name, a `Design` or a `Circuit`.
    - `samples` is the number of chips to simulate.
    - `seed` chooses the chips. The same seed gives the same result.
    - `threshold` is the relative error of the matrix under which a chip counts as working.
    - `only` names the sources of error to keep, of phase, couplers, loss, crossings, heaters,
      thermal_crosstalk and drivers. The default keeps all.
    - `model` is what the chips vary about: "nominal", or "foundry" for the devices' S-parameters.
    - `jobs` is the number of worker processes. The default uses all cores.

    The result is the dictionary that `apc yield --json` prints. Its entries `uncalibrated` (the drawn chip's
    settings), `uncorrected` (each heater's offset and efficiency are known) and `corrected` (all errors are
    known) each give `median_error`, `percentiles`, `share_under_threshold` and `contributors`.

    Raises InputError for a bad argument or folder, and BuildError if even the drawn chip cannot compute the
    design.
    """
    for name, value, least in (("samples", samples, 1), ("seed", seed, 0), ("jobs", jobs or 1, 1)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"`{name}` is {value!r}.", f"Give a whole number of at least {least}.")
    sources = checked_sources([only] if isinstance(only, str) else only, threshold, model)
    built = opened(folder, design)
    return yield_report(built, samples, seed, threshold, sources=sources, model=model, jobs=jobs or -1)


def checked_sources(only: Collection[str], threshold: float, model: str) -> frozenset[str]:
    """Checks the options of a yield estimate, and returns the kinds of random fabrication error to simulate.

    An empty `only` means all of them. The foundry's S-parameters are not random, so they are left out. Raises
    InputError for an unknown kind, or if `threshold`, the largest matrix error of a working chip, is out of
    range.
    """
    for source in only:
        if source == DEVICE_DATA and model_named(model) == NOMINAL:
            raise InputError(f"The nominal model has no source '{source}'.", "Choose the model 'foundry'.")
        if source not in (*SOURCES, DEVICE_DATA):
            raise InputError(f"'{source}' is not a source of error.", suggestion(source, SOURCES))
    if not 0 < threshold <= 2:
        raise InputError(f"The threshold is {threshold:g}.", "Give an error above 0, and at most 2.")
    return frozenset(only or SOURCES) - {DEVICE_DATA}


def yield_report(
    built: Built,
    samples: int,
    seed: int = 0,
    threshold: float = 0.05,
    *,
    sources: Collection[str] = SOURCES,
    model: str = NOMINAL,
    jobs: int = -1,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> dict[str, Any]:
    """Simulates `samples` chips with random errors, and returns the report that `apc yield --json` prints.

    A chip counts as working if its matrix error is under `threshold`. `progress` is called with the number of
    chips done and their total.
    """
    # Made chips are compared with the nominal one, so that must be right.
    nominal_errors(built)
    hardware = hardware_of(built, leaks=True)
    states = probe_settings(built)
    foundry, data_notes = chosen_data(built, model)
    shared = DeviceErrors.of(hardware.network, foundry) if foundry else None
    result = sample_errors(
        hardware, states, samples, seed, sources=sources, shared=shared, jobs=jobs, progress=progress
    )
    alone = {source: np.median(errors, axis=0) for source, errors in result.alone.items()}

    def stage(index: int) -> dict[str, Any]:
        """Returns the statistics of the simulated chips' matrix errors, with their largest causes.

        `index` says what the settings correct: 0 nothing, 1 the heaters' offsets and efficiencies, 2 all
        errors.
        """
        errors = result.errors[:, index]
        ranked = sorted(alone, key=lambda source: -alone[source][index])
        return {
            "median_error": float(np.median(errors)),
            "percentiles": {str(rank): float(np.percentile(errors, rank)) for rank in _PERCENTILES},
            "share_under_threshold": float(np.mean(errors < threshold)),
            "contributors": [
                {"source": source, "median_error": float(alone[source][index])}
                for source in ranked
                if alone[source][index] > _NEGLIGIBLE
            ],
        }

    assumed = built.technology.assumptions
    variation = hardware.variation.model_dump(exclude_none=True)
    absorbed = two_photon_error(hardware, hardware.network.values(states))
    if built.circuit.is_linear:
        variation.pop("two_photon_per_w_m", None)
    variation = {key: value for key, value in variation.items() if key not in CARRIER_KEYS}
    if not hardware.thermal.any():
        variation = {key: value for key, value in variation.items() if not _OF_HEAT.search(key)}
    listed_sources = [source for source in SOURCES if source in sources]
    if foundry:
        listed_sources.append(DEVICE_DATA)
    notes = [*outdated_warnings(built)]
    if not built.circuit.is_linear:
        notes.append(_KERR.format(absorbed))
    if built.circuit.measure != "fibre":
        notes.append(_RECEIVERS)
    notes += [*data_notes, *built.technology.caveats, f"The model leaves out {_LEFT_OUT}."]
    return {
        "format": 1,
        "name": built.circuit.name,
        "chip": chip_id(hardware),
        "technology": built.technology.name,
        "model": model_named(model),
        "samples": samples,
        "seed": seed,
        "threshold": threshold,
        "sources": listed_sources,
        **{name: stage(index) for index, name in enumerate(STAGES)},
        **({} if built.circuit.is_linear else {"two_photon_error": absorbed}),
        "variation": variation,
        "assumptions": {path: assumed[path] for key in variation if (path := f"variation.{key}") in assumed},
        "notes": notes,
    }


def yield_lines(report: dict[str, Any]) -> Iterator[str]:
    """Yields the lines of text that `apc yield` prints for a yield report."""
    yield f"{report['name']}: the error of {report['samples']} simulated chips (seed {report['seed']})\n"
    under = f"under {report['threshold']:g}"
    yield f"{'':12}  {'5%':>8}  {'median':>8}  {'95%':>8}  {under}  largest contributors, each alone"
    for name in STAGES:
        stage = report[name]
        errors = "  ".join(f"{stage['percentiles'][rank]:8.3g}" for rank in ("5", "50", "95"))
        leading = stage["contributors"][:3]
        largest = ", ".join(f"{entry['source']} {entry['median_error']:.2g}" for entry in leading)
        yield f"{name:12}  {errors}  {stage['share_under_threshold']:{len(under)}.0%}  {largest}".rstrip()
    assumed, figures = len(report["assumptions"]), len(report["variation"])
    yield f"\nOf the {figures} parameters of variation, {assumed} are assumptions; --json lists them."
    yield from (f"Note: {note}" for note in report["notes"])


@contextmanager
def workers(backend: str) -> Iterator[None]:
    """Makes joblib run its parallel work on the named back end, for the length of a `with` block.

    Dask uses the scheduler that its configuration names, or else starts one on this machine.
    """
    if backend not in _BACKENDS:
        raise InputError(f"'{backend}' is not a back end.", suggestion(backend, _BACKENDS))
    with ExitStack() as stack:
        if backend == "dask":
            stack.enter_context(_dask_client())
        stack.enter_context(parallel_config(backend))
        yield


def _dask_client() -> Any:
    """Returns a Dask client of the configured scheduler, or of a new local cluster without a dashboard."""
    try:
        dask, distributed = import_module("dask"), import_module("distributed")
    except ImportError:
        raise InputError("Dask is not installed.", "Run: pip install distributed") from None
    address = dask.config.get("scheduler-address", None)
    if not address:
        return distributed.Client(dashboard_address=None)
    try:
        return distributed.Client(address)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Dask's configuration names the scheduler '{address}', which cannot be reached: {error}",
            "Start it, or correct `scheduler-address` (DASK_SCHEDULER_ADDRESS). "
            "Without one, Dask runs on this machine.",
        ) from None
