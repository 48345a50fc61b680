"""Lists and counts, as they are written in messages."""

from collections.abc import Iterable
from typing import SupportsInt


def listed(items: Iterable[object], most: int = 8) -> str:
    """As in "a, b and 5 more"."""
    texts = list(map(str, items))
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def quoted(items: Iterable[object], most: int = 8) -> str:
    return listed((f'"{item}"' for item in items), most)


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"
