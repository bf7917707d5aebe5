"""A table with the months across its columns, turned into one with a row for each month."""

from dataclasses import replace

from gistel.stations.tables import calendar, headings
from gistel.stations.tables.sheet import Sheet


def downward(sheet: Sheet) -> Sheet:
    """A column of words, if there is one, names the quantity of each row. Any other sheet stays as it is."""
    import pandas as pd

    named = {
        column: calendar.months_named(name) for column, name in enumerate(sheet.headings) if len(name) > 2
    }
    months = calendar.by_place(sheet.headings) or {
        column: min(own) for column, own in named.items() if len(own) == 1
    }
    if sorted(months.values()) != list(range(1, 13)):
        return sheet
    cells = pd.concat(sheet.blocks())
    cells = cells[cells[next(iter(months))].str.contains(r"\d", na=False)]
    others = [column for column in range(len(sheet.headings)) if column not in months]
    year = next((c for c in others if headings.meaning(sheet.headings[c]) == "year"), None)
    kind = next((c for c in others if c != year and cells[c].str.contains(r"[^\W\d]", na=False).all()), None)
    if year is not None:
        cells = cells[cells[year].str.strip().str.isdecimal()]  # not a row of means
    names = cells[kind].str.strip() if kind is not None else pd.Series("value", cells.index)
    quantities = list(names.unique())
    rows = [
        [
            line,
            "" if year is None else row[year],
            str(month),
            *(row[column] * (name == q) for q in quantities),
        ]
        for (line, row), name in zip(cells.iterrows(), names, strict=True)
        for column, month in months.items()
    ]
    if not rows:
        return sheet
    table = pd.DataFrame(rows, dtype=object).set_index(0)
    if not cells.assign(name=names).duplicated(["name", *([] if year is None else [year])]).any():
        keys = table[1] + "-" + table[2]  # the rows of one month's quantities become one
        table.loc[:, 3:] = table.loc[:, 3:].groupby(keys.to_numpy()).transform("sum").to_numpy()
        table = table[~keys.duplicated().to_numpy()]
    table = table.drop(columns=[1] if year is None else [])
    table.columns = range(table.shape[1])
    new_headings = ["month", *quantities] if year is None else ["year", "month", *quantities]
    return replace(
        sheet,
        headings=new_headings,
        units=[""] * len(new_headings),
        blocks=lambda: iter([table]),
        sample=table.iloc[:100].to_numpy().tolist(),
    )
