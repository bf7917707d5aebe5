"""The display of results in IPython and Jupyter."""


class Printable:
    """A result that IPython and Jupyter show as its `str()`, and not as a list of its fields."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}
