"""List the ground models."""

import pandas as pd

from gistel.docstrings import documented
from gistel.errors import unknown
from gistel.models import registry

_GIVES = {"clear-sky": "ghi, dni, dhi", "transposition": "sky diffuse", "monthly": "H/H0"}


@documented()
def list_models(kind: str | None = None) -> pd.DataFrame:
    """List every ground model, or those of one kind.

    Returns
    -------
    pandas.DataFrame
        A row for each, with its inputs, units, valid range, source and caveat.

    Examples
    --------
    >>> "hoyt" in gistel.list_models("clear-sky")["name"].tolist()
    True
    """

    if kind and kind not in _GIVES:
        raise unknown("kind", kind, _GIVES)
    rows = [
        {
            "name": model.name,
            "kind": model.kind,
            "gives": model.gives or _GIVES[model.kind],
            "inputs": ", ".join(
                f"{name} [{unit}]" if name in model.required else f"{name} [{unit}]?"
                for name, unit in model.inputs.items()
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
