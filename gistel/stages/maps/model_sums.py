"""One day's sums of the differences between each ground model and GISTEL. `products.comparison` adds them up."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from gistel.compiler import compiled
from gistel.physics.arrays import Floats, Ints, Mask
from gistel.stations import metrics
from gistel.store import atomic, hourly
from gistel.store.folder import RunFolder

CLEAR_KT = 0.95
SKIES = "all", "clear"
_STEP = hourly.step("ghi")
_TERMS = len(metrics.Sums._fields)


class ModelSums(NamedTuple):
    """The sums of the ground models' differences from GISTEL, over a day or longer. Each array has a row per model."""

    differences: Floats  # each cell's sum over its sunlit hours [W/m²]
    hours: Ints  # the number of those hours
    scores: Floats  # the fields of `metrics.Sums` under each of SKIES
    held: Mask  # for each day, whether its maps have the model

    @classmethod
    def of_day(cls, models: tuple[str, ...], packed: Mapping[str, Ints]) -> Self:
        """Return one day's sums for these ground models, from its packed maps as (hour, cell)."""
        ghi, clear = packed["ghi"], packed["ghi_clear"]
        sunlit = hourly.sunlit(clear)
        sums = cls(
            np.zeros((len(models), ghi.shape[1]), np.float32),
            np.zeros((len(models), ghi.shape[1]), np.uint8),
            np.zeros((len(models), len(SKIES), _TERMS)),
            np.array([[f"ghi_{model}" in packed] for model in models]),
        )
        for row in np.flatnonzero(sums.held):
            model = packed[f"ghi_{models[row]}"]
            _add(
                model[sunlit],
                ghi[sunlit],
                clear[sunlit],
                sums.differences[row],
                sums.hours[row],
                sums.scores[row],
            )
        return sums

    @classmethod
    def read(cls, folder: RunFolder, key: str) -> Self:
        return cls(**atomic.read_arrays(folder.state(f"{key}.npz")))

    def write(self, folder: RunFolder, key: str) -> Path:
        return atomic.write_arrays(folder.state(f"{key}.npz"), self._asdict())

    def plus(self, later: "ModelSums") -> "ModelSums":
        """Return the sums of this period and a later one together."""
        return ModelSums(
            np.add(self.differences, later.differences, dtype=float),
            np.add(self.hours, later.hours, dtype=np.int32),
            self.scores + later.scores,
            np.hstack([self.held, later.held]),
        )


@compiled
def _add(model: Ints, ghi: Ints, clear: Ints, differences: Floats, hours: Ints, scores: Floats) -> None:
    """Add packed (hour, cell) values to one model's rows of `ModelSums`."""
    step = np.float32(_STEP)
    for hour in range(len(ghi)):
        for cell in range(ghi.shape[1]):
            if ghi[hour, cell] <= 0:  # night, or unknown
                continue
            observed = ghi[hour, cell] * step
            difference = model[hour, cell] * step - observed
            differences[cell] += difference
            hours[cell] += 1
            is_clear = ghi[hour, cell] >= np.float32(CLEAR_KT) * clear[hour, cell]
            for term, value in enumerate(metrics.terms(difference, observed, np.float32(metrics.DAYLIGHT))):
                scores[0, term] += value
                scores[1, term] += value * is_clear
