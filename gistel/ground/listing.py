"""List the ground models."""

from typing import TYPE_CHECKING

from gistel.errors import unknown
from gistel.models import registry

if TYPE_CHECKING:
    import pandas as pd

_GIVES = {"clear-sky": "ghi, dni, dhi", "transposition": "sky diffuse", "monthly": "H/H0"}


def list_models(kind: str | None = None) -> "pd.DataFrame":
    """Every model, or those of one kind, with its inputs, units, valid range, source and caveat."""
    import pandas as pd

    if kind and kind not in _GIVES:
        raise unknown("kind", kind, _GIVES)
    rows = [
        {
            "name": model.name,
            "kind": model.kind,
            "gives": model.gives or _GIVES[model.kind],
            "inputs": ", ".join(
                f"{name} [{unit}]" + "?" * (name not in model.required) for name, unit in model.inputs.items()
            ),
            "to_fit": model.coefficients,
            "valid": model.valid,
            "source": model.source,
            "caveat": model.caveat,
        }
        for models in registry.REGISTRIES
        for model in models.values()
    ]
    return pd.DataFrame([row for row in rows if kind in (None, row["kind"])])
