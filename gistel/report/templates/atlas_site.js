"use strict";
// The figures of the chosen site.
function drawChart(layer, values) {
  const top = Math.max(0, ...values), bottom = Math.min(0, ...values), y = (value) => 130 - (100 * (value - bottom)) / (top - bottom || 1);
  $("chart").setAttribute("aria-label", `${layer.title}: ${values.map((value) => number(value, layer.decimals)).join("; ")}`);
  add($("chart"), "text", layer.title, { x: 180, y: 10 });
  values.forEach((value, i) => {
    const x = 15 + 30 * i, fill = $("period").value === String(i + 1) ? "#bd0026" : "#fd8d3c";
    if (value !== null) add($("chart"), "rect", "", { x: x - 11, y: Math.min(y(value), y(0)), width: 22, height: Math.abs(y(value) - y(0)), fill });
    add($("chart"), "text", number(value, layer.decimals), { x, y: Math.min(y(value), y(0)) - 3 });
    add($("chart"), "text", "JFMAMJJASOND"[i], { x, y: 144 });
  });
}

function drawYear(yearly) {
  const table = $("year"), text = (name, decimals = 0) => (layerNamed(name).stride > 1 ? "≈" : "") + number(yearly[name], decimals);
  const head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const title of ["", say.in_a_year, say.uncertainty, "P90"]) add(head, title ? "th" : "td", title);
  const line = (key, title, remark, ...cells) => {
    const row = add(body, "tr", "", { "data-year": key });
    add(add(row, "th", title, { class: "text", scope: "row" }), "small", remark);
    for (const cell of cells) add(row, "td", cell);
  };
  for (const name of ["ghi", "dni", "pv_yield"]) {
    const total = `${name}_yearly_total`, title = name === "pv_yield" ? layerNamed(name).title : say[`short_${name}`];
    line(name, title, layerNamed(total).unit.split(" ")[0], text(total), `± ${text(`${name}_uncertainty`, 1)} %`, text(`${name}_p90_total`));
  }
  line("tilt", say.tilt, say.within, `${text("optimal_tilt" in yearly ? "optimal_tilt" : "tilt")}°`, `± ${text("optimal_tilt_range")}°`, "");
}

let asked = 0, site = null;
async function describe() {
  if (!marker) return;
  const turn = ++asked, chosen = layerNamed($("layer").value), { lat, lon, name } = marker;
  const row = Math.floor((grid.north - lat) / grid.step), column = Math.floor((lon - grid.west) / grid.step);
  const onGrid = row >= 0 && row < grid.rows && column >= 0 && column < grid.columns;
  const zone = onGrid ? (await decode(atlas.zones))[offset(row, column, 1)] : MISSING;
  const layers = zone === MISSING ? [] : atlas.layers;
  const values = await Promise.all(layers.map((layer) => valueAt(layer, shown(layer), row, column)));
  const months = await Promise.all(Array.from({ length: layers.length && 12 }, (_, i) => valueAt(chosen, chosen.periods[i + 1], row, column)));
  if (turn !== asked) return;
  const area = atlas.areas[zone];
  site = { row, column, lat, lon, name: name ?? area?.name ?? "" };
  $("where").textContent = zone === MISSING ? say.outside : area ? `${area.name} ${area.arabic}` : "";
  $("position").textContent = `${name ? name + ", " : ""}${number(Math.abs(lat), 2)}°${lat < 0 ? "S" : "N"} ${number(Math.abs(lon), 2)}°${lon < 0 ? "W" : "E"}`;
  $("save").hidden = zone === MISSING;
  for (const id of ["year", "values", "chart"]) $(id).replaceChildren();
  const byName = Object.fromEntries(layers.map((layer, i) => [layer.name, values[i]]));
  if ("ghi_yearly_total" in byName) drawYear(byName);
  for (const layer of layers.filter((layer) => layer.listed)) {
    const line = add($("values"), "tr", "", { class: layer === chosen ? "chosen" : "" });
    add(line, "td", layer.title, { class: "text" });
    add(line, "td", (layer.stride > 1 ? "≈" : "") + number(byName[layer.name], layer.decimals), { "data-layer": layer.name });
    add(line, "td", layer.unit, { class: "text note" });
  }
  if (months.some((value) => value !== null)) drawChart(chosen, months);
}

// A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads it.
const csvCell = (value) => (typeof value === "string" ? `"${value.replace(/^\s*[=+@-]/, "'$&").replaceAll('"', '""')}"` : value ?? "");

async function saveSite() {
  const { row, column, lat, lon, name } = site, place = [name, +lat.toFixed(3), +lon.toFixed(3)];
  const rows = [["place", "latitude", "longitude", "quantity", "period", "value", "unit", "from_nearby_cell", "simulated"]];
  for (const layer of atlas.layers) {
    const unit = layer.name.endsWith("_uncertainty") ? "%" : layer.name.endsWith("_range") ? "°" : layer.unit;
    for (const [period, map] of Object.entries(layer.periods)) {
      const value = await valueAt(layer, map, row, column), span = layerNamed("ghi_yearly_total") ? "year" : "known_months";
      rows.push([...place, layer.name, period === "all" ? span : +period, value, unit, layer.stride > 1, atlas.simulated]);
    }
  }
  const text = rows.map((cells) => cells.map(csvCell).join(",")).join("\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `gistel_${lat.toFixed(2)}_${lon.toFixed(2)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
