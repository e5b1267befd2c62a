"""Names the files and the top cell of a tape-out package, in ASCII whatever the institution is called."""

import re
import unicodedata
from hashlib import sha256

from apc_pdk.errors import BuildError, InputError
from apc_pdk.files.fields import UNPRINTABLE

DIAGRAM, PAD_MAP, FIBRE_MAP = "bonding.pdf", "pad_map.csv", "fibre_map.csv"
SHEET, RECORD, CHECKSUMS = "signoff.html", "signoff.json", "SHA256SUMS"
INSTITUTION = "{institution}"
LONGEST_INSTITUTION, LONGEST_DESIGN, HASH = 500, 48, 6
_LETTER = re.compile(r"(LATIN|GREEK) (SMALL|CAPITAL) (?:LETTER|LIGATURE) (?:\w+ )*?(\w+)(?: WITH .*)?")
_SPELT = {"ß": "ss", "ð": "d", "Ð": "D", "þ": "th", "Þ": "Th"}


def institution_name(typed: str) -> str:
    """Returns the institution's name on one line. Raises InputError if it is empty, unprintable or long."""
    name = unicodedata.normalize("NFC", " ".join(typed.split()))
    if not name:
        raise InputError("The institution's name is empty.", "Give it as in --institution 'Example Lab'.")
    if UNPRINTABLE.search(name):
        cause = f"The institution's name, {name[:60]!a}, holds a control code or bytes that are not UTF-8."
        raise InputError(cause, "Type it again, in plain letters if need be.")
    if len(name) > LONGEST_INSTITUTION:
        cause = f"The institution's name has {len(name)} characters; the limit is {LONGEST_INSTITUTION}."
        raise InputError(cause, "Give its short form.")
    return name


def top_cell(pattern: str, institution: str, most: int) -> tuple[str, bool]:
    """Returns the submitted top cell's name, and whether it spells out the institution in full.

    `pattern` is the foundry's, in which `{institution}` is replaced. The name has at most `most` characters.
    Raises BuildError if the pattern cannot make such a name.
    """
    fixed = pattern.replace(INSTITUTION, "")
    room = (most - len(fixed)) // max(pattern.count(INSTITUTION), 1)
    room_needed = HASH if INSTITUTION in pattern else 0
    if not re.fullmatch(r"(?!-)[\w$-]*", fixed, re.ASCII) or room < room_needed:
        cause = f"The technology's submission.top_cell, '{pattern}', cannot name a cell of {most} characters."
        remedy = f"Use letters, digits, _ and {INSTITUTION}, and leave {HASH} characters for the institution."
        raise BuildError(cause, remedy)
    word, whole = _word(institution, room)
    return pattern.replace(INSTITUTION, word), whole or INSTITUTION not in pattern


def layout_stem(top: str, design: str) -> str:
    """Joins a top cell's and a design's names into the foundry layout's file name, without extension."""
    return f"{top.replace('$', '_')}_{_word(design, LONGEST_DESIGN)[0]}"


def _word(text: str, most: int) -> tuple[str, bool]:
    """Spells text in at most `most` ASCII letters, digits and `_`, and says whether every letter survived.

    If letters are lost, a hash of the text follows those that are left, so that names stay distinct.
    """
    spelt = "".join(map(_ascii, unicodedata.normalize("NFKD", text)))
    word = "_".join(re.findall(r"[A-Za-z0-9]+", spelt))
    if (
        word
        and len(word) <= most
        and not any(character.isalnum() and not character.isascii() for character in spelt)
    ):
        return word, True
    kept = word[: max(most - HASH - 1, 0)].rstrip("_")
    return f"{kept}_{sha256(text.encode()).hexdigest()[:HASH]}".lstrip("_"), False


def _ascii(character: str) -> str:
    """Spells a Latin or Greek letter in ASCII, drops an accent or apostrophe, and keeps anything else."""
    if unicodedata.combining(character) or character in "'’":
        return ""
    if character in _SPELT:
        return _SPELT[character]
    if letter := _LETTER.fullmatch(unicodedata.name(character, "")):
        return letter[3].lower() if letter[2] == "SMALL" else letter[3].capitalize()
    return character
