"""A build is written in a hidden folder, which takes its name only when the checks have given a verdict."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from apc_flows.folder import names
from apc_flows.folder.publishing import publish, require_inputs_kept, require_replaceable, staging, withdraw
from apc_flows.signoff.checks import Verification
from apc_pdk.errors import BuildError


@dataclass(frozen=True)
class StagedBuild:
    """A staged build is a hidden folder that is being written, with the two names that it may take."""

    gds: Path
    """The layout is to be written here, in the hidden folder, and all the other files beside it."""
    if_passed: Path
    if_failed: Path
    force: bool
    """If this is true, the build may go into a folder that is not an earlier build."""


@contextmanager
def staged_build(name: str, out_dir: Path, force: bool) -> Iterator[StagedBuild]:
    """Makes a hidden folder in `out_dir` for a build's files, and yields its GDS path and final folder names.

    The folder is removed afterwards unless it was moved into place. Raises InputError at once if the build
    would replace a folder that apc did not write, unless `force` is set. If no layout can be made, the error
    adds that an earlier build of that `name` is still there.
    """
    stem = names.file_name(name)
    if_passed, if_failed = out_dir / stem, out_dir / f"{stem}{names.FAILED}"
    for target in (if_passed, if_failed):
        require_replaceable(target, _build_files(if_passed, if_failed), force)
    with staging(out_dir) as folder:
        gds = folder / f"{if_failed.name}.gds"
        try:
            yield StagedBuild(gds, if_passed, if_failed, force)
        except BuildError as error:
            remedy = error.remedy
            if names.is_build(if_passed) and not gds.exists():
                remedy += f"\n{if_passed} is still the earlier build."
            raise BuildError(error.cause, remedy, error.place) from None


def publish_build(staged: StagedBuild, result: Verification) -> Verification:
    """Renames a checked build's temporary folder and GDS to their final names, with `.failed` if it failed.

    A build that passed also removes an earlier failed one. Returns `result`, the outcome of the checks, with
    the new paths.
    """
    folder = staged.gds.parent
    files = _build_files(staged.if_passed, staged.if_failed)
    target = staged.if_passed if result.passed else staged.if_failed
    staged.gds.rename(folder / f"{target.name}.gds")
    if not staged.force:
        for replaced in (target, staged.if_failed):
            require_inputs_kept(folder, replaced, files)
    publish(folder, target, files)
    if result.passed and names.is_build(staged.if_failed):
        withdraw(staged.if_failed, files)
    built = result.built and replace(result.built, folder=target, gds=target / f"{target.name}.gds")
    return replace(result, folder=target, built=built)


def _build_files(if_passed: Path, if_failed: Path) -> list[str]:
    """Returns glob patterns for the files that a build writes in its output folder, and so may replace.

    `if_passed` and `if_failed` are the folder's paths if the checks pass or fail. The GDS is named after it.
    """
    of_designs = [f"{names.MEMBERS}/*/{file}" for file in names.FILES]
    return [*names.FILES, f"{if_passed.name}.gds", f"{if_failed.name}.gds", *of_designs]
