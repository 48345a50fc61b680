"""`bench predict` with its report, for 300 devices in service and 30 past ones.

python benchmarks/in_service.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from measuring import Figure, cost_of, empty_store

PAST, IN_SERVICE, RECORDS = 30, 300, 100


def write_fleets(folder: Path) -> None:
    """Tests at three temperatures, about 100 records a life. The field is cooler, and part-worn."""
    rng = np.random.default_rng(0)

    def lines(name: str, celsius: int, spent: float) -> list[str]:
        median = 1000 * np.exp(0.8 / 8.617e-5 * (1 / (celsius + 273.15) - 1 / 398.15))
        life = median * rng.lognormal(0, 0.2)
        hours = np.arange(0, spent * life, round(median / RECORDS))
        esr = 50 + 50 * (hours / life) ** 1.5 + rng.normal(0, 0.5, len(hours))
        return [f"{name},{celsius},{t:.0f},{r:.2f}" for t, r in zip(hours, esr, strict=True)]

    fleets = {
        "history.csv": [(f"T{n}", (105, 125, 145)[n % 3], 1.1) for n in range(PAST)],
        "field.csv": [
            (f"F{n}", int(rng.integers(55, 116)), rng.uniform(0.001, 1)) for n in range(IN_SERVICE)
        ],
    }
    for file, devices in fleets.items():
        rows = [line for device in devices for line in lines(*device)]
        (folder / file).write_text("\n".join(["Unit,TempC,Hours,ESR", *rows]))


def main() -> int:
    with tempfile.TemporaryDirectory() as name, empty_store():
        write_fleets(folder := Path(name))
        words = ["predict", "--data", str(folder / "history.csv"), "--threshold", "100"]
        words += ["--in-service", str(folder / "field.csv"), "--condition", "TempC"]
        words += ["--within", "1000", "--report", str(folder / "report.html"), "--jobs", "2"]
        first, again = cost_of(*words), cost_of(*words)
    figures = [
        Figure(f"{IN_SERVICE} devices in service, {PAST} past ones", first.seconds, "s", 15),
        Figure("  CPU time, on two cores", first.cpu_seconds, "s", 30),
        Figure("again, with the history's test in the store", again.seconds, "s", 15),
        Figure("  CPU time", again.cpu_seconds, "s", 15),
    ]
    print(*figures, sep="\n")
    return int(not all(figure.met for figure in figures))


if __name__ == "__main__":
    sys.exit(main())
