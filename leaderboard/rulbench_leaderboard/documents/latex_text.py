"""Any text as LaTeX that compiles with no package, and how wide it is set."""

from __future__ import annotations

import re
import unicodedata

import rulbench

_SYMBOLS = (
    {character: f"\\{character}" for character in "&%$#_"}
    | {character: f"{{{character}}}" for character in "[]`"}
    # BibTeX counts braces even after a backslash.
    | {"{": r"\textbraceleft{}", "}": r"\textbraceright{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"×": r"$\times$", "±": r"$\pm$", "−": "$-$", "°": r"$^\circ$", "µ": r"$\mu$"}
    | {"≤": r"$\leq$", "≥": r"$\geq$", "²": "$^2$", "³": "$^3$", "λ": r"$\lambda$"}
    | {"–": "--", "—": "---", "‘": "{`}", "’": "'", "“": "``", "”": "''", "…": r"\ldots{}"}
    | {"†": r"\dag{}", "‡": r"\ddag{}", "§": r"\S{}", "ß": r"{\ss}", "ı": r"{\i}"}
    | {"ø": r"{\o}", "Ø": r"{\O}", "ł": r"{\l}", "Ł": r"{\L}", "æ": r"{\ae}", "Æ": r"{\AE}"}
    | {
        letter: f"$\\{name if letter.islower() else name.capitalize()}$"
        for letter in "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
        for name in [unicodedata.name(letter).split()[-1].lower()]
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# In ems of Computer Modern at 8 points, rounded up.
_WIDTHS = {
    **dict.fromkeys("ijl.,:;!'`[]|", 0.3),
    **dict.fromkeys("f- ", 0.36),
    **dict.fromkeys("rst()I_", 0.43),
    **dict.fromkeys("bdhknpquvxy", 0.6),
    **dict.fromkeys("w+=×<>&#@−", 0.83),
    **dict.fromkeys("m%", 0.89),
    **dict.fromkeys("MW", 1.1),
}


def escaped(text: str) -> str:
    plain = unicodedata.normalize("NFC", rulbench.plain_text(text))
    parts = re.split(r"(?<=-)(?=-)", plain)  # or two hyphens would make a dash
    return "{}".join("".join(map(_character, part)) for part in parts)


def width(text: str) -> float:
    """In ems."""
    return sum(map(_width, rulbench.plain_text(text)))


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    if accented := _accented(character):
        return accented
    # pdfLaTeX stops at a character that it has no font for; XeLaTeX and LuaLaTeX do not.
    return rf"{{\ifdefined\Umathchar {character}\else (U+{ord(character):04X})\fi}}"


def _accented(character: str) -> str:
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if not (letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS):
        return ""
    return f"{{\\{_ACCENTS[marks[0]]}{{{letter}}}}}"


def _width(character: str) -> float:
    if not (character.isascii() or character in _SYMBOLS or _accented(character)):
        return 5.2
    return _WIDTHS.get(character, 0.83 if character.isupper() else 0.54)
