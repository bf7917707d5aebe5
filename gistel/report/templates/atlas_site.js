// The figures of the chosen site.
function drawChart(layer, values) {
  const chart = $("chart");
  const top = Math.max(0, ...values);
  const bottom = Math.min(0, ...values);
  const y = (value) => 130 - (100 * (value - bottom)) / (top - bottom || 1);
  chart.setAttribute("aria-label", `${layer.title}: ${values.map((value) => number(value, layer.decimals)).join("; ")}`);
  add(chart, "text", [layer.title, layer.unit].filter(Boolean).join(", "), { x: 180, y: 10 });
  values.forEach((value, i) => {
    const x = 15 + 30 * i;
    const barTop = Math.min(y(value), y(0));
    const fill = state.period === String(i + 1) ? "#bd0026" : "#fd8d3c";
    if (value !== null) add(chart, "rect", "", { x: x - 11, y: barTop, width: 22, height: Math.abs(y(value) - y(0)), fill });
    add(chart, "text", number(value, layer.decimals), { x, y: barTop - 3 });
    add(chart, "text", "JFMAMJJASOND"[i], { x, y: 144 });
  });
}

// Return a site's value as text. `values` holds them by the layer's name.
function figure(values, name) {
  const layer = layerNamed(name);
  return (layer.stride > 1 ? "≈" : "") + number(values[name], layer.decimals);
}

function drawYear(values) {
  const head = add(add($("year"), "thead"), "tr");
  const body = add($("year"), "tbody");
  for (const title of ["", say.in_a_year, say.uncertainty, "P90"]) add(head, title ? "th" : "td", title);
  const addRow = (key, title, remark, cells) => {
    const row = add(body, "tr", "", { "data-year": key });
    add(add(row, "th", title, { class: "text", scope: "row" }), "small", remark);
    for (const cell of cells) add(row, "td", cell);
  };
  for (const name of ["ghi", "dni", "pv_yield"]) {
    const total = `${name}_yearly_total`;
    const title = name === "pv_yield" ? layerNamed(name).title : layerNamed(name).short;
    const cells = [figure(values, total), `± ${figure(values, `${name}_uncertainty`)} %`, figure(values, `${name}_p90_total`)];
    addRow(name, title, layerNamed(total).unit.split(" ")[0], cells);
  }
  const tilt = figure(values, "optimal_tilt" in values ? "optimal_tilt" : "tilt");
  addRow("tilt", say.tilt, say.within, [`${tilt}°`, `± ${number(values.optimal_tilt_range, 0)}°`, ""]);
}

function listValues(values) {
  for (const layer of atlas.layers.filter((layer) => layer.listed)) {
    const row = add($("values"), "tr", "", { class: layer.name === state.layer ? "chosen" : "" });
    add(row, "td", layer.title, { class: "text" });
    add(row, "td", figure(values, layer.name), { "data-layer": layer.name });
    add(row, "td", layer.unit, { class: "text note" });
  }
}

// Return a cell's value in each layer, and its twelve months in the chosen one.
async function valuesOf(cell) {
  const chosen = layerNamed(state.layer);
  const named = atlas.layers.map(async (layer) => [layer.name, await valueAt(layer, mapOf(layer), cell)]);
  const months = Array.from({ length: 12 }, (_, i) => valueAt(chosen, chosen.periods[i + 1], cell));
  return { values: Object.fromEntries(await Promise.all(named)), months: await Promise.all(months) };
}

let latestRequest = 0;
async function describe() {
  const request = ++latestRequest;
  const { point } = state;
  const cell = point && (await cellAt(point));
  const found = cell && (await valuesOf(cell));
  if (request !== latestRequest) return;
  for (const id of ["year", "values", "chart"]) $(id).replaceChildren();
  $("save").hidden = !cell;
  $("position").textContent = point ? [point.town, coordinateText(point)].filter(Boolean).join(", ") : say.help;
  if (!cell) {
    $("where").textContent = point ? say.outside : "";
    return;
  }
  const area = areaAt(point);
  $("where").textContent = area ? `${area.name} ${area.arabic}` : say[`no_${atlas.kind}`];
  if ("ghi_yearly_total" in found.values) drawYear(found.values);
  listValues(found.values);
  if (found.months.some((value) => value !== null)) drawChart(layerNamed(state.layer), found.months);
}

// Return the tilt [°] of the fixed plane at a cell.
async function tiltAt(cell) {
  if (atlas.tilt === "latitude") return rounded(Math.abs(grid.north - (cell.row + 0.5) * grid.step), 2);
  if (atlas.tilt === "optimal") return valueAt(layerNamed("tilt"), layerNamed("tilt").periods.all, cell);
  return Number(atlas.tilt);
}

async function saveSite() {
  const { point } = state;
  const cell = await cellAt(point);
  const place = [point.town || (areaAt(point)?.name ?? ""), point.lat, point.lon];
  const tilt = await tiltAt(cell);
  const overall = layerNamed("ghi_yearly_total") ? say.csv_year : say.csv_known_months;
  const rows = [say.csv_site.split(",")];
  for (const layer of atlas.layers) {
    for (const [period, map] of Object.entries(layer.periods)) {
      const value = await valueAt(layer, map, cell);
      const marks = [layer.stride > 1, atlas.simulated];
      const about = [layer.title, layer.plane, layer.plane && layer.plane !== say.plane_tracker ? tilt : null];
      rows.push([...place, layer.name, period === "all" ? overall : Number(period), value, layer.unit, ...marks, ...about]);
    }
  }
  saveCsv(rows, `gistel_${point.lat}_${point.lon}.csv`);
}
