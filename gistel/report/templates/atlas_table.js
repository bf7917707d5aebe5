// The table of wilayas, or of the user's regions.
const ALWAYS_IN_TABLE = ["ghi", "dni", "dhi", "gti", "pv_yield", "coverage"];

// The chosen layer comes first. The one that the rows are sorted by stays, whatever is chosen.
function tableColumns() {
  const layers = [...new Set([state.layer, ...ALWAYS_IN_TABLE, state.sort])].map(layerNamed).filter(Boolean);
  const ofLayer = (layer) => ({
    key: layer.name,
    title: layer.short,
    unit: layer.unit,
    period: periodOf(layer) === state.period ? "" : atlas.periods.all,
    decimals: layer.decimals,
    values: mapOf(layer).means,
  });
  return [
    { key: "code", title: "Code", isText: true, values: atlas.areas.map((area) => area.code) },
    { key: "name", title: say[atlas.kind], isText: true, values: atlas.areas.map((area) => area.name) },
    ...layers.map(ofLayer),
  ];
}

// Return the areas' indices in the chosen order. Those without a value come last.
function sortedRows(columns) {
  const { values, isText } = columns.find((column) => column.key === state.sort);
  const compare = (a, b) => (isText ? a.localeCompare(b, "fr", { numeric: true }) : a - b);
  const sign = state.descending ? -1 : 1;
  return [...values.keys()].sort((i, j) => (values[i] === null) - (values[j] === null) || sign * compare(values[i], values[j]));
}

function addHeading(row, column, onSort) {
  const direction = state.descending ? "descending" : "ascending";
  const attributes = { class: column.isText ? "text" : "", "data-key": column.key };
  const cell = add(row, "th", "", { ...attributes, "aria-sort": column.key === state.sort ? direction : "none" });
  add(cell, "button", column.title).onclick = () => onSort(column);
  add(cell, "small", [column.unit, column.period].filter(Boolean).join(", "));
}

function tabulate(onSort) {
  const columns = tableColumns();
  const { tHead, tBodies } = $("areas");
  $("table-period").textContent = atlas.periods[state.period];
  tHead.replaceChildren();
  tBodies[0].replaceChildren();
  const headings = add(tHead, "tr");
  for (const column of columns) addHeading(headings, column, onSort);
  for (const i of sortedRows(columns)) {
    const row = add(tBodies[0], "tr");
    for (const { values, isText, decimals } of columns) {
      add(row, "td", isText ? values[i] : number(values[i], decimals), { class: isText ? "text" : "" });
    }
  }
}

function saveTable() {
  const columns = tableColumns();
  const heading = ({ key, title, unit, period }) => {
    const remarks = [unit, period, layerNamed(key)?.plane].filter(Boolean).join("; ");
    return remarks ? `${title} (${remarks})` : title;
  };
  const rows = sortedRows(columns).map((i) => [...columns.map(({ values }) => values[i]), atlas.periods[state.period], atlas.simulated]);
  saveCsv([[...columns.map(heading), say.period, say.csv_simulated], ...rows], `gistel_${atlas.kind}s_${state.period}.csv`);
}
