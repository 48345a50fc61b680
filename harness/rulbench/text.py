"""Users' text on its way to a terminal or a sort."""

import re
import unicodedata


def plain_text(text: object) -> str:
    """Text on one line, with control characters escaped so that they cannot act on a terminal.

    Wrap the result in `rich.text.Text` to keep `[red]` from being read as markup.

    Args:
        text: A name or message from a user's file or plugin.
    """
    return "".join(
        ascii(character)[1:-1] if _acts(character) else character for character in str(text)
    )


def _acts(character: str) -> bool:
    reorders = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return reorders or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def natural_key(text: str) -> tuple[list[tuple[int, str]], str]:
    """Sort "cell2" before "cell10"."""
    parts = re.split(r"([0-9]+)", text)
    numbers = [part.lstrip("0") for part in parts]
    return [(len(numbers[i]), numbers[i]) if i % 2 else (0, p) for i, p in enumerate(parts)], text
