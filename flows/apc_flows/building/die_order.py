"""What a build is asked to make: which circuits go on the die, under which names, and in which technology."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from apc_flows.folder import names
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError, InputError
from apc_pdk.technology import Technology, load_technology

ALONE = ""
"""A design that has its die to itself has this in place of the name of a folder."""


@dataclass(frozen=True)
class DieOrder:
    """An order says what is to be built on one die."""

    name: str
    circuits: Mapping[str, Circuit]
    """On a shared die each circuit is under the name of its folder. A lone circuit is under `ALONE`."""
    die: str
    """This is the name of one of the technology's dies, `auto` for the smallest that fits, or `fit`."""
    test_structures: bool
    """If this is true, test structures fill the room that the circuits leave."""

    @property
    def shared(self) -> bool:
        """Returns True if this build request is for a multi-design die, with a subfolder for each design."""
        return ALONE not in self.circuits


def lone_order(circuit: Circuit, test_structures: bool) -> DieOrder:
    """Returns the request to build one circuit alone, on the die size that its description names."""
    return DieOrder(circuit.name, {ALONE: circuit}, circuit.die, test_structures)


def shared_order(circuits: Sequence[Circuit], name: str, die: str | None, test_structures: bool) -> DieOrder:
    """Returns the request to build several circuits on one die, which is called `name`.

    `die` names its size. None takes the largest foundry size that any circuit asks for, or else `auto`, the
    smallest that fits. Raises InputError if the circuits' technologies differ or their names clash.
    """
    by_folder = _by_folder(circuits)
    technology = _common_technology(circuits)
    if die is None:
        asked_for = {circuit.die for circuit in circuits}
        named = [sold for sold in technology.dies_to_try("auto") if sold in asked_for]
        die = named[-1] if named else "auto"
    else:
        die = die.strip().lower()
    technology.dies_to_try(die)  # This refuses a die that the technology does not have.
    return DieOrder(name, by_folder, die, test_structures)


@contextmanager
def blaming(circuit: Circuit | None) -> Iterator[None]:
    """Adds the location of a circuit's description file to any BuildError raised inside that has none.

    If `circuit` is None, errors pass unchanged.
    """
    try:
        yield
    except BuildError as error:
        if circuit is None:
            raise
        raise BuildError(error.cause, error.remedy, error.place or circuit.place) from None


def _by_folder(circuits: Sequence[Circuit]) -> dict[str, Circuit]:
    """Returns circuits keyed by the names of their output folders, which are their names made safe as paths.

    Raises InputError if two names differ only by case, since some file systems would give them one folder.
    """
    taken: dict[str, Circuit] = {}
    for circuit in circuits:
        caseless = names.folded(names.file_name(circuit.name))
        if caseless in taken:
            cause = f"The designs '{taken[caseless].name}' and '{circuit.name}' would have one folder."
            raise InputError(cause, "Give each a name that differs by more than case.", circuit.place)
        taken[caseless] = circuit
    return {names.file_name(circuit.name): circuit for circuit in circuits}


def _common_technology(circuits: Sequence[Circuit]) -> Technology:
    """Returns the technology that all the circuits are for. Raises InputError if they differ in it."""
    first = circuits[0]
    technology = load_technology(first.technology)
    for circuit in circuits:
        if circuit.technology != first.technology and load_technology(circuit.technology) != technology:
            cause = f"'{circuit.name}' is for {circuit.technology}, unlike '{first.name}'."
            raise InputError(cause, "Give all designs of a die one technology.", circuit.place)
    return technology
