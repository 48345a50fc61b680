"""Numbers as every board writes them: short, and no more exact than they deserve."""

from rulbench_leaderboard.ranking.intervals import Skill

NONE = "–"


def skill(value: float | None) -> str:
    if value is None:
        return NONE
    if abs(value) < 0.005:
        return "0.00"
    if abs(value) < 9.995:
        return f"{value:+.2f}"
    return f"{value:+.0f}" if abs(value) < 9999.5 else "<-1e4"


def interval(estimate: Skill | None, between: str = " to ") -> str:
    if estimate is None or estimate.low is None:
        return NONE
    return f"{skill(estimate.low)}{between}{skill(estimate.high):>5}"


def share(value: float | None) -> str:
    """Only none is 0%, and only all is 100%."""
    if value is None:
        return NONE
    if 0 < value <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= value < 1 else f"{value:.0%}"


def amount(value: float | None) -> str:
    """Three significant digits, or a whole number."""
    if value is None:
        return NONE
    if value == 0 or 99.95 <= abs(value) < 999_999.5:
        return f"{value + 0.0:.0f}"
    if 1e-4 <= abs(value) < 99.95:
        return f"{value:#.3g}"
    digits, exponent = f"{value:.1e}".split("e")
    return f"{digits}e{int(exponent)}"


def spread(value: float | None, mean: str) -> str:
    """A standard deviation, with the decimals of its mean; or one more, if only that shows it."""
    if value is None:
        return ""
    if "e" in mean or value >= 1e6:
        return amount(value)
    decimals = len(mean.partition(".")[2])
    decimals += not round(value, decimals) and bool(round(value, decimals + 1))
    return f"{value:.{decimals}f}"


def change(share: float) -> str:
    """A relative difference. Beyond tenfold it is a factor."""
    if share >= 8.995:
        return ratio(1 + share)
    if abs(share) < 0.00005:
        return "0%"
    return f"{share:+.{0 if abs(share) >= 0.0995 else 1 if abs(share) >= 0.00095 else 2}%}"


def ratio(value: float | None) -> str:
    if value is None:
        return NONE
    return f"{value:.2f}×" if value < 9.995 else f"{value:.0f}×"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return NONE
    if seconds < 9.95:
        return f"{seconds:.1f}s"
    if seconds < 599.5:
        return f"{seconds:.0f}s"
    return f"{seconds / 60:.0f}m" if seconds < 36_000 else f"{seconds / 3600:.0f}h"


def whole(count: int | None) -> str:
    return NONE if count is None else str(count)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
