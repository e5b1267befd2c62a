"""The wavelengths over which a chip computes its description, for the report."""

from apc_flows.folder.formats.report_figures import BandFigures, BandJson
from apc_flows.probing import Bench
from apc_flows.spectrometer import LIMIT, Band, nominal_bands, shared_band


def band_figures(bench: Bench) -> BandFigures:
    """Returns the wavelengths over which a simulated chip's matrix stays within an error limit of the ideal.

    The phase shifters keep their settings. The result has the `limit`, one range for each combination of the
    chip's control bits (`states`), and the range that is common to all (`shared`).
    """
    bands = nominal_bands(bench)
    return {
        "limit": LIMIT,
        "shared": _band_to_json(shared_band(bands)),
        "states": [_band_to_json(band) for band in bands],
    }


def _band_to_json(band: Band | None) -> BandJson | None:
    if band is None:
        return None
    return {"low_nm": band.low_nm, "high_nm": band.high_nm, "at_least": band.at_least}


def band_from_json(entry: BandJson | None) -> Band | None:
    """Returns the range of wavelengths that an entry of report.json describes, or None for a null entry."""
    if entry is None:
        return None
    return Band(low_nm=entry["low_nm"], high_nm=entry["high_nm"], at_least=entry["at_least"])
