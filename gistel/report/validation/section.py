"""The data of one station's section in the validation report."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gistel.report.validation.words import words
from gistel.report.words import MODEL_TITLES, long_date
from gistel.stations import pairs

if TYPE_CHECKING:
    import pandas as pd

DAYS_A_FIGURE = 6


class Section(NamedTuple):
    name: str
    file_stem: str  # of its figures
    account: list[str]  # how its files were read
    parts: dict[str, "pd.DataFrame"]  # its pairs by period, finest first
    unscored: pairs.Unscored
    weather: Mapping[str, Mapping[str, float]]  # by ground model, each quantity's share of the pairs
    runs: Mapping[str, str]  # each run's name, by its column
    are_days_chosen: bool
    simulated: bool
    language: str

    @property
    def period(self) -> str:
        return next(iter(self.parts))

    @property
    def finest(self) -> "pd.DataFrame":
        return self.parts[self.period]

    @property
    def days(self) -> "pd.DatetimeIndex":
        return self.finest.index.floor("D").unique()

    @property
    def shown_days(self) -> "pd.DatetimeIndex":
        """The days that the user chose, or else a few complete ones that are spread over the period."""
        if self.are_days_chosen or len(self.days) <= DAYS_A_FIGURE:
            return self.days
        days = self.parts["daily"].index if "daily" in self.parts else self.days
        return days[np.unique(np.linspace(0, len(days) - 1, DAYS_A_FIGURE).round().astype(int))]

    def dates(self) -> str:
        """Return the days in words: up to three by name, and more by their number and their period."""
        names = [long_date(np.datetime64(day.date()), self.language) for day in self.days]
        if len(names) <= 3:
            return ", ".join(names)
        return words(self.language)["from_to"].format(len(names), names[0], names[-1])

    def title(self, column: str) -> str:
        """Return the display name of a model's or a run's column."""
        run, _, component = column.rpartition("_")
        if component in pairs.COMPONENTS:
            return f"{self.title(run)}, {component.upper()}"
        if column in self.runs:
            return f"GISTEL ({self.runs[column]})" if len(self.runs) > 1 else "GISTEL"
        if column == f"{pairs.MAIN}_adapted":
            return words(self.language)["adapted"]
        return MODEL_TITLES.get(column, column)
