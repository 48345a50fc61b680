"""The struct `measurement` in NASA's MATLAB files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rulbench
from rulbench_datasets.readers.formats.mat_structure import load_checked

Floats = NDArray[np.float64]
Struct = dict[str, Any]


def measurement_in(path: Path) -> Struct:
    try:
        content = load_checked(
            path, str(path), any_size=True, variable_names=["measurement"], simplify_cells=True
        )
    except OSError as error:
        raise rulbench.InputError(f"{path}: {error.strerror or error}.") from error
    measurement = content.get("measurement")
    if not isinstance(measurement, dict) or "transient" not in measurement:
        raise rulbench.InputError(f"{path} holds no struct measurement.transient.")
    return measurement


def entries(measurement: Struct, kind: str) -> list[Struct]:
    """The "transient" or "steadyState" records. MATLAB stores one alone without a list."""
    found = measurement.get(kind, [])
    return [found] if isinstance(found, dict) else list(np.ravel(np.array(found, object)))


def channel(entry: Struct, name: str) -> Floats:
    """One of a record's waveforms or readings; empty if it is not there."""
    return _numbers(_field(_field(entry, "timeDomain"), name))


def stamp(entry: Struct, name: str) -> float:
    """When a record was taken; NaN if it does not say."""
    values = _numbers(_field(entry, name))
    return float(values[0]) if values.size else np.nan


def _field(struct: Any, name: str) -> Any:
    return struct.get(name) if isinstance(struct, dict) else None


def _numbers(value: Any) -> Floats:
    values = np.ravel(value)
    return values.astype(float) if values.dtype.kind in "fiub" else np.empty(0)
