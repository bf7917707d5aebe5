"use strict";
// The atlas's data, the state of the view, and the helpers that the other scripts share.
const $ = (id) => document.getElementById(id);
const atlas = JSON.parse($("data").textContent);
const { grid, say } = atlas;
const MISSING = -32768;

// All that the page's address holds. `point` is { lat, lon, town }, and `view` is { zoom, lat, lon }.
const state = { layer: null, period: null, point: null, view: null, sort: null, descending: false };

const layerNamed = (name) => atlas.layers.find((layer) => layer.name === name);
// A layer without months, such as the tilt, shows its one map in every period.
const periodOf = (layer) => (state.period in layer.periods ? state.period : "all");
const mapOf = (layer) => layer.periods[periodOf(layer)];

function add(parent, tag, text = "", attributes = {}) {
  const node = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  node.textContent = text;
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

const rounded = (value, decimals) => Number(value.toFixed(decimals));

// Return a number as text in the page's language. Without `decimals`, it has as many as it needs.
function number(value, decimals) {
  if (value === null) return "–";
  const digits = decimals === undefined ? String(rounded(value, 6)) : rounded(value, decimals).toFixed(decimals);
  return atlas.language === "fr" ? digits.replace(".", ",") : digits;
}

// The inverse of `_encode` in atlas_page.py.
async function inflate(text) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Int16Array(bytes.length / 2);
  for (let i = 0; i < values.length; i++) {
    const zigzag = bytes[i] | (bytes[values.length + i] << 8);
    values[i] = (i ? values[i - 1] : 0) + ((zigzag >>> 1) ^ -(zigzag & 1));
  }
  return values;
}

const decoded = new Map();
function decode(text) {
  if (!decoded.has(text)) decoded.set(text, inflate(text));
  return decoded.get(text);
}

// Return a cell's position in a map that keeps only every `stride`-th row and column.
function offset({ row, column }, stride) {
  return Math.floor(row / stride) * Math.ceil(grid.columns / stride) + Math.floor(column / stride);
}

// Return the cell that holds a point, by the rule of `gistel extract`; null if it is not mapped.
async function cellAt({ lat, lon }) {
  const cell = { row: Math.floor((grid.north - lat) / grid.step), column: Math.floor((lon - grid.west) / grid.step) };
  const onGrid = cell.row >= 0 && cell.row < grid.rows && cell.column >= 0 && cell.column < grid.columns;
  return onGrid && (await decode(atlas.mask))[offset(cell, 1)] !== MISSING ? cell : null;
}

async function valueAt(layer, map, cell) {
  const value = map ? (await decode(map.data))[offset(cell, layer.stride)] : MISSING;
  return value === MISSING ? null : value / 10 ** layer.decimals;
}

// A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads it.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${value.replace(/^\s*[=+@-]/, "'$&").replaceAll('"', '""')}"`;
}

function saveCsv(rows, name) {
  const text = rows.map((cells) => cells.map(csvCell).join(",")).join("\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
