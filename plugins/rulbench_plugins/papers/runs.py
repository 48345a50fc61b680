"""How a reproduction runs a predictor."""

from typing import Any

import rulbench


def fresh_result(
    predictor: str | rulbench.Predictor, data: str | rulbench.Fleet, **options: Any
) -> rulbench.Result:
    """Computed on the spot, in this process, and kept out of the user's store."""
    result = rulbench.run(predictor, data, jobs=1, verbose=True, store=False, **options)[-1]
    if result.error:
        raise RuntimeError(f"{result.row} failed on {result.dataset}: {result.error}")
    return result
