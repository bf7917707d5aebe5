"""Fit a monthly model's coefficients by least squares, and cross-validate them."""

from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError
from gistel.models.quantities import check
from gistel.models.registry import MONTHLY, Model
from gistel.physics.arrays import Array, Floats, Ints, require_same_index

FOLDS = 12


class Fit(NamedTuple):
    """A fitted monthly model. `fitted` is each row's H/H0; `cross_validated` is that without the row's fold, or NaN."""

    model: str
    coefficients: tuple[float, ...]
    fitted: Floats
    cross_validated: Floats


def fittable(name: str) -> Model:
    """Return the named monthly model, or its `_refit` variant. Raise UsageError if neither can be fitted."""
    model = MONTHLY.find(name)
    model = MONTHLY.get(f"{model.name}_refit", model)
    if not model.coefficients:
        names = ", ".join(other.name for other in MONTHLY.values() if other.coefficients)
        raise UsageError(f"{model.name} has fixed coefficients. These can be fitted: {names}.")
    return model


def _solve(model: Model, inputs: dict[str, Floats], ratio: Floats) -> Floats | None:
    """Return the least-squares coefficients, by Gauss-Newton; None if the rows do not determine them."""
    coefficients = np.ones(model.coefficients)
    for _ in range(4):
        predicted = model.function(**inputs, coefficients=coefficients)
        # Each form is linear in any one coefficient, so a step of 1 gives the exact derivative.
        derivatives = [
            model.function(**inputs, coefficients=coefficients + unit) - predicted
            for unit in np.eye(model.coefficients)
        ]
        jacobian = np.stack(derivatives, axis=1)
        scale = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-12)
        step, _, rank, _ = np.linalg.lstsq(jacobian / scale, ratio - predicted, rcond=1e-9)
        if rank < model.coefficients:
            return None
        coefficients = coefficients + step / scale
    return coefficients


def fit(name: str, ratio: Array, **inputs: Array) -> Fit:
    """Fit the named model to observed H/H0. Rows with a missing value are left out.

    Cross-validation leaves out each of twelve blocks of consecutive rows in turn, since neighbouring days
    are alike. With twelve rows or fewer, that is one row at a time.
    """
    require_same_index(ratio, *inputs.values())
    model = fittable(name)
    ratio = np.asarray(ratio, float)
    columns = {
        key: np.broadcast_to(np.asarray(values, float), ratio.shape)
        for key, values in model.select(inputs).items()
    }
    for key, values in columns.items():
        check(key, values)

    def rows(which: Ints) -> dict[str, Floats]:
        return {key: values[which] for key, values in columns.items()}

    with np.errstate(all="ignore"):
        trial = model.function(**columns, coefficients=np.ones(model.coefficients))
    usable = np.flatnonzero(np.isfinite(ratio) & np.isfinite(trial))
    best = _solve(model, rows(usable), ratio[usable]) if len(usable) >= model.coefficients else None
    if best is None:
        raise UsageError(
            f"{len(usable)} complete rows do not determine the {model.coefficients} coefficients of {model.name}. "
            "Give more rows, in which every input varies."
        )
    fitted, held_out = np.full((2, len(ratio)), np.nan)
    fitted[usable] = model.function(**rows(usable), coefficients=best)
    if len(usable) > model.coefficients:
        for fold in np.array_split(usable, min(FOLDS, len(usable))):
            others = np.setdiff1d(usable, fold)
            without_fold = _solve(model, rows(others), ratio[others])
            if without_fold is not None:
                held_out[fold] = model.function(**rows(fold), coefficients=without_fold)
    return Fit(model.name, tuple(best.tolist()), fitted, held_out)
