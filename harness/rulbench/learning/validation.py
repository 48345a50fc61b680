"""Inner held-out devices, and the distribution that a point model's errors on them give."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rulbench.errors import InputError
from rulbench.model.device import Device
from rulbench.model.fleet import Fleet
from rulbench.model.prediction import Prediction

FEWEST_NEIGHBOURS = 50
SHARE_OF_NEIGHBOURS = 0.05


def validation_split(
    fleet: Fleet, share: float = 0.2, rng: np.random.Generator | int = 0
) -> tuple[Fleet, Fleet]:
    """Split a fleet by device, at random, into a training fleet and a validation fleet.

    Failed and censored devices are each split in that share, and both fleets get a failed one.

    Args:
        fleet: It needs at least two failed devices.
        share: The share of the devices that validate.
        rng: A generator, such as a predictor's `self.rng`, or a seed.

    Example:
        >>> rulbench.validation_split(rulbench.dataset("sim-mosfet", devices=10))
        (<Fleet of 8 devices, 8 failed>, <Fleet of 2 devices, 2 failed>)
    """
    if not 0 < share < 1:
        raise InputError(f"share must be above 0 and below 1, not {share}.")
    failed = _failed_devices(fleet)
    censored = [device for device in fleet.devices if device.end_of_life is None]
    counts = min(max(round(share * len(failed)), 1), len(failed) - 1), round(share * len(censored))
    random = np.random.default_rng(rng)
    chosen = [
        group[i]
        for group, count in zip((failed, censored), counts, strict=True)
        for i in random.permutation(len(group))[:count]
    ]
    return _held_out(fleet, chosen)


def inner_folds(fleet: Fleet, folds: int) -> list[tuple[Fleet, Fleet]]:
    """Each failed device validates once. They are dealt by life, so that the folds are alike."""
    by_life = sorted(_failed_devices(fleet), key=lambda device: device.last_seen)
    return [_held_out(fleet, by_life[start::folds]) for start in range(min(folds, len(by_life)))]


class HeldOutErrors:
    """A point model's errors on devices that it did not learn from. They give it a distribution.

    `Windows.validate` and `Windows.cross_validate` make one for a model of windows.

    Args:
        estimates: The model's estimates of RUL on those devices.
        true_rul: The truth for each, with no cap.

    Example:
        >>> errors = rulbench.HeldOutErrors([10, 20, 30], true_rul=[8, 20, 36])
        >>> errors.distribution(50)
        <Prediction: median 50, 80 % band 48.4 to 54.8>
    """

    def __init__(self, estimates: ArrayLike, true_rul: ArrayLike) -> None:
        found, truth = (np.asarray(values, float).ravel() for values in (estimates, true_rul))
        if not found.size or found.size != truth.size:
            raise InputError(
                f"There are {found.size} estimates for {truth.size} true RULs. Give one for each, "
                "and at least one."
            )
        for name, values in (("An estimate", found), ("A true RUL", truth)):
            if not np.isfinite(values).all():
                raise InputError(f"{name} on the validation devices is NaN or infinite.")
        order = np.argsort(found, kind="stable")
        self._estimates, self._residuals = found[order], (truth - found)[order]

    def distribution(self, estimate: ArrayLike) -> Prediction:
        """The estimate plus each error made at a similar estimate, and no less than 0.

        Similar are the 5 % of the held-out estimates around it in rank, and at least 50.

        Args:
            estimate: One RUL: a number, or an array that holds one.
        """
        values = np.asarray(estimate, float)
        if values.size != 1:
            raise InputError(f"distribution takes one estimate, not an array of {values.shape}.")
        value, known = values.item(), self._estimates
        count = min(max(FEWEST_NEIGHBOURS, round(SHARE_OF_NEIGHBOURS * len(known))), len(known))
        middle = (np.searchsorted(known, value) + np.searchsorted(known, value, "right")) // 2
        first = min(max(middle - count // 2, 0), len(known) - count)
        # Equal estimates, as at a cap, are all taken: their order is only that of the devices.
        start = np.searchsorted(known, known[first])
        stop = np.searchsorted(known, known[first + count - 1], "right")
        return Prediction.from_samples(np.maximum(value + self._residuals[start:stop], 0))


def _failed_devices(fleet: Fleet) -> list[Device]:
    if len(fleet.failed) < 2:
        raise InputError(
            f"Validation needs two failed devices, one to train and one to validate, but this "
            f"fleet has {len(fleet.failed)}."
        )
    return fleet.failed


def _held_out(fleet: Fleet, devices: list[Device]) -> tuple[Fleet, Fleet]:
    ids = {device.id for device in devices}
    others = (device for device in fleet.devices if device.id not in ids)
    return fleet.with_devices(others), fleet.with_devices(devices)
