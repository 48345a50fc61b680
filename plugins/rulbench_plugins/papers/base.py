"""The parameter `paper`, which all the papers' predictors have."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import rulbench


class PaperPredictor(rulbench.Predictor):
    """A paper's method: with our additions by default, and as published with `paper=true`.

    The parameters in `set_by_paper` switch additions on or off. `paper=true` gives them the values
    listed there, and refuses others. All other parameters are settings of the published method.
    """

    set_by_paper: ClassVar[Mapping[str, Any]] = {}

    paper: bool = False  # the method as its authors describe it, without our additions

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        for key, value in self.set_by_paper.items() if self.paper else ():
            if key in parameters and getattr(self, key) != value:
                raise self.not_in_paper(key)
            setattr(self, key, value)

    @property
    def spec(self) -> str:
        """As for any predictor, but without the parameters that `paper=true` has set."""
        if not self.paper:
            return super().spec
        name, _, given = super().spec.partition(":")
        kept = [item for item in given.split(",") if item.split("=")[0] not in self.set_by_paper]
        return f"{name}:{','.join(kept)}"

    def not_in_paper(self, key: str) -> rulbench.InputError:
        """The error for a parameter whose value is one of our additions."""
        given = f"{key}={str(getattr(self, key)).lower()}"
        return rulbench.InputError(
            f"{self.name}: {given} is not in the paper, so it cannot be used with paper=true. "
            "Remove one of the two."
        )
