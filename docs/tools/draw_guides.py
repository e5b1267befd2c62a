"""Draws the pictures of the guides into docs/images. It needs `chromium` and `pdftoppm` on the PATH."""

import os
import subprocess
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import unitary_group

from apc_flows.cli import main
from apc_flows.examples import find
from apc_flows.lab import VirtualBench, calibrate, estimate_yield, settings
from apc_pdk import Design

IMAGES = Path(__file__).parents[1].resolve() / "images"
MATRICES = 40
"""The number of random unitaries that the picture of calibration tries."""


def apc(command: str) -> None:
    """Runs one `apc` command. If it fails, the file that it should have written is missing."""
    with suppress(SystemExit):
        main(command.split())


def keep(picture: str, name: str) -> None:
    """Stores a picture among the manual's, with few enough colours to be small."""
    Image.open(picture).convert("RGB").quantize(96).save(IMAGES / name, optimize=True)


def report_and_plots() -> None:
    """Draws the first screen of a report, and the plots of anbits and of a spectrum."""
    apc("build feedback")
    browser = ["chromium", "--headless", "--disable-gpu", "--disable-background-networking"]
    browser += ["--hide-scrollbars", "--window-size=1100,760", f"--user-data-dir={Path.cwd()}/profile"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        browser.append("--no-sandbox")
    page = Path("gds_out/feedback/report.html").resolve().as_uri()
    subprocess.run([*browser, "--screenshot=report.png", page], check=True, capture_output=True)
    keep("report.png", "report.png")
    apc("simulate gds_out/feedback --wavelengths 1549.94:1550.06:401 --plot spectrum.png")
    keep("spectrum.png", "spectrum.png")
    apc("build cnot")
    apc("simulate gds_out/cnot --input psi=0.6,0.8i --control c=1 --plot anbits.png")
    keep("anbits.png", "anbits.png")


def bonding_diagram() -> None:
    """Draws the bonding diagram of a chip on the packaging template."""
    Path("m_gate.yaml").write_text("die: full\n" + find("m_gate").read_text())
    apc("build m_gate.yaml")
    apc("tapeout gds_out/m_gate --institution Example -o submission")
    to_picture = ["pdftoppm", "-png", "-singlefile", "-r", "75", "submission/bonding.pdf", "bonding"]
    subprocess.run(to_picture, check=True)
    keep("bonding.png", "bonding.png")


def calibration_and_yield() -> None:
    """Draws what calibration gains on one virtual chip, and the spread of errors over many chips."""
    apc("build u_gate")
    folder, bench = "gds_out/u_gate", VirtualBench("gds_out/u_gate", seed=4)
    calibration = calibrate(folder, bench.measure)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for label, known in (("Nominal settings", None), ("Calibrated", calibration)):
        wanted, measured = [], []
        for unitary in unitary_group.rvs(2, size=MATRICES, random_state=1):
            design = Design("turn").input("psi").output("phi").gate("u", "U", "psi", "phi", matrix=unitary)
            rows = settings(folder, design, known)["states"][0]["settings"]
            powers = bench.measure("psi[0]", {row["pad"]: row["current_ma"] for row in rows})
            wanted.append(abs(unitary[0, 0]) ** 2)
            measured.append(powers["phi[0]"] / sum(powers.values()))
        axes.plot(wanted, measured, "o", markersize=4, label=label)
    axes.set(xlabel="Share of the light that should reach phi[0]", ylabel="Share that the virtual chip gives")
    axes.legend()
    figure.savefig("calibration.png", dpi=110)
    keep("calibration.png", "calibration.png")

    figure = Figure(figsize=(6, 2.2), layout="constrained")
    axes = figure.subplots()
    yields = estimate_yield(folder, samples=100, seed=1, jobs=1)
    for stage in ("uncalibrated", "uncorrected", "corrected"):
        least, low, median, high, most = yields[stage]["percentiles"].values()
        axes.plot([least, most], [stage] * 2, color="C0")
        axes.plot([low, high], [stage] * 2, color="C0", linewidth=7)
        axes.plot([median], [stage], "|", color="white")
    axes.set(xscale="log", xlabel="Error: the median, half of the chips, and nine in ten", ylim=(2.5, -0.5))
    figure.savefig("yield.png", dpi=110)
    keep("yield.png", "yield.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        calibration_and_yield()
        report_and_plots()
        bonding_diagram()
