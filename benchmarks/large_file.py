"""Read a large CSV and score fleet-life on it: a million rows, and then ten times as many.

python benchmarks/large_file.py [ROWS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from measuring import Cost, Figure, cost_of, empty_store

DEVICES = 1000


def write_fleet(path: Path, rows: int) -> None:
    """Wear that passes 1 in the last third of each device's records, and a second signal."""
    rng = np.random.default_rng(0)
    hours = np.arange(rows // DEVICES)
    with path.open("w") as file:
        file.write("Unit,Hours,Wear,Temperature\n")
        for device in range(DEVICES):
            life = rng.uniform(0.7, 0.98) * len(hours)
            wear = (hours / life) ** 2 + rng.normal(0, 0.005, len(hours))
            heat = rng.normal(80, 2, len(hours))
            records = zip(hours.tolist(), wear.tolist(), heat.tolist(), strict=True)
            file.writelines(f"U{device},{t},{w:.5f},{h:.2f}\n" for t, w, h in records)


def cost(rows: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder, empty_store():
        write_fleet(path := Path(folder, "fleet.csv"), rows)
        words = ["run", "--predictor", "fleet-life", "--data", str(path), "--threshold", "1"]
        words += ["--jobs", "2"]  # each worker holds a copy of the fleet
        return cost_of(*words)


def main(rows: int) -> int:
    small, large = cost(rows), cost(10 * rows)
    figures = [
        Figure(f"{rows:,} rows, {DEVICES:,} devices", small.seconds, "s", 30),
        Figure("  CPU time", small.cpu_seconds, "s", 30),
        Figure("  memory, all processes", small.total_megabytes, "MB", 1000),
        Figure(
            f"ten times the rows ({large.seconds:.0f} s)", large.seconds / small.seconds, "×", 12
        ),
        Figure(
            f"  CPU time ({large.cpu_seconds:.0f} s)",
            large.cpu_seconds / small.cpu_seconds,
            "×",
            12,
        ),
        Figure(
            f"  memory ({large.total_megabytes:.0f} MB)",
            large.total_megabytes / small.total_megabytes,
            "×",
            12,
        ),
    ]
    print(*figures, sep="\n")
    return int(not all(figure.met for figure in figures))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000))
