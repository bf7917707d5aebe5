const $ = (id) => document.getElementById(id);
const atlas = JSON.parse($("data").textContent);
const { grid, say } = atlas;
const MISSING = -32768;
const canvas = $("map");
const squeeze = Math.cos(((grid.north - (grid.rows * grid.step) / 2) * Math.PI) / 180);
const home = () => ({ zoom: 1, lon: grid.west + (grid.columns * grid.step) / 2, lat: grid.north - (grid.rows * grid.step) / 2 });
const layerNamed = (name) => atlas.layers.find((layer) => layer.name === name);
const shown = (layer) => layer.periods[$("period").value] ?? layer.periods.all;
let view = home(), marker = null, picture = null, order = { column: 0, sign: 1 };

function add(parent, tag, text = "", attributes = {}) {
  const node = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  node.textContent = text;
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function number(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals ?? 3, useGrouping: false };
  return value === null ? "–" : value.toLocaleString(atlas.language, digits);
}

// The inverse of `_encode` in atlas_page.py.
const decoded = new Map();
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
const decode = (text) => decoded.get(text) ?? decoded.set(text, inflate(text)).get(text);
const offset = (row, column, stride) => Math.floor(row / stride) * Math.ceil(grid.columns / stride) + Math.floor(column / stride);

async function valueAt(layer, map, row, column) {
  const value = map ? (await decode(map.data))[offset(row, column, layer.stride)] : MISSING;
  return value === MISSING ? null : value / 10 ** layer.decimals;
}

const scale = () => 0.96 * view.zoom * Math.min(canvas.clientWidth / (grid.columns * squeeze), canvas.clientHeight / grid.rows) / grid.step;
const toScreen = (lat, lon) => [canvas.clientWidth / 2 + (lon - view.lon) * squeeze * scale(), canvas.clientHeight / 2 - (lat - view.lat) * scale()];
const toPlace = (x, y) => ({ lat: view.lat - (y - canvas.clientHeight / 2) / scale(), lon: view.lon + (x - canvas.clientWidth / 2) / (squeeze * scale()) });

function draw() {
  const pen = canvas.getContext("2d");
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  canvas.classList.toggle("zoomed", view.zoom > 1);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.imageSmoothingEnabled = false;
  const cell = grid.step * scale();
  if (picture) pen.drawImage(picture, ...toScreen(grid.north, grid.west), grid.columns * cell * squeeze, grid.rows * cell);
  const size = scale(), [x0, y0] = toScreen(0, 0);
  pen.beginPath();
  for (const ring of atlas.areas.flatMap((area) => area.rings)) {
    for (let i = 0; i < ring.length; i += 2) pen[i ? "lineTo" : "moveTo"](x0 + ring[i] * squeeze * size, y0 - ring[i + 1] * size);
    pen.closePath();
  }
  Object.assign(pen, { strokeStyle: "#333", lineWidth: 0.5, lineJoin: "round", font: `${size < 22 ? 10 : 12}px system-ui, sans-serif` });
  pen.stroke();
  const dot = (x, y, radius, fill, edge) => {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 7);
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: radius / 3 });
    pen.fill();
    pen.stroke();
  };
  for (const [name, lat, lon] of atlas.towns) {
    const [x, y] = toScreen(lat, lon), left = lon > 8 || name === "Laghouat" || name === "Oran";
    dot(x, y, 2.5, "#fff", "#222");
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: "#222", textAlign: left ? "right" : "left" });
    pen.strokeText(name, x + (left ? -5 : 5), y - 2);
    pen.fillText(name, x + (left ? -5 : 5), y - 2);
  }
  if (marker) dot(...toScreen(marker.lat, marker.lon), 6, "#0072b2", "#fff");
}

async function paint() {
  const layer = layerNamed($("layer").value), map = shown(layer);
  const [zones, values] = await Promise.all([decode(atlas.zones), map && decode(map.data)]);
  if (map !== shown(layerNamed($("layer").value))) return; // the choice changed meanwhile
  const image = new ImageData(grid.columns, grid.rows), grey = [201, 204, 209, 255];
  for (let i = 0; i < zones.length; i++) {
    if (zones[i] === MISSING) continue;
    const value = map ? values[offset(Math.floor(i / grid.columns), i % grid.columns, layer.stride)] : MISSING;
    const band = value === MISSING ? 0 : Math.floor((value / 10 ** layer.decimals - map.edges[0]) / (map.edges[1] - map.edges[0]) + 1e-6);
    image.data.set(value === MISSING ? grey : map.colours[Math.min(Math.max(band, 0), map.colours.length - 1)], 4 * i);
  }
  picture = Object.assign(document.createElement("canvas"), { width: grid.columns, height: grid.rows });
  picture.getContext("2d").putImageData(image, 0, 0);
  $("legend").replaceChildren();
  map?.colours.forEach((colour, i, all) => {
    const band = add($("legend"), "div", "", { style: `background: rgb(${colour.slice(0, 3)})` });
    if (i % 2 === 0) add(band, "span", number(map.edges[i]));
    else if (i === all.length - 1) add(band, "span", number(map.edges[i + 1]), { class: "last" });
  });
  $("unit").textContent = map ? [layer.title, layer.unit].filter(Boolean).join(", ") : say.insufficient;
  draw();
}

function tabulate() {
  const layers = [...new Set([$("layer").value, "ghi", "dni", "dhi", "gti", "pv_yield", "coverage"])].map(layerNamed);
  const rows = atlas.areas.map((area, i) => [area.code, area.name, ...layers.map((layer) => shown(layer)?.means[i] ?? null)]);
  const titles = ["Code", $("areas").dataset.kind, ...layers.map((layer) => (/^(ghi|dni|dhi|gti)$/.test(layer.name) ? layer.name.toUpperCase() : say[`short_${layer.name}`] ?? layer.title))];
  const { column, sign } = order, { tHead, tBodies: [body] } = $("areas");
  rows.sort(({ [column]: a }, { [column]: b }) => (a === null) - (b === null) || sign * (column < 2 ? a.localeCompare(b, "fr", { numeric: true }) : a - b));
  tHead.replaceChildren();
  body.replaceChildren();
  const head = add(tHead, "tr");
  titles.forEach((title, i) => {
    const cell = add(head, "th", "", { class: i < 2 ? "text" : "", "aria-sort": i !== column ? "none" : sign > 0 ? "ascending" : "descending" });
    add(cell, "button", title).onclick = () => {
      order = { column: i, sign: i === column ? -sign : i < 2 ? 1 : -1 };
      tabulate();
      tHead.querySelectorAll("button")[i].focus();
    };
  });
  for (const row of rows) {
    const line = add(body, "tr");
    row.forEach((value, i) => add(line, "td", i < 2 ? value : number(value, layers[i - 2].decimals), { class: i < 2 ? "text" : "" }));
  }
}

function choose(place) {
  marker = place;
  $("town").value = place.name ?? "";
  const [x, y] = toScreen(place.lat, place.lon);
  if (view.zoom > 1 && (x < 0 || y < 0 || x > canvas.clientWidth || y > canvas.clientHeight)) Object.assign(view, { lat: place.lat, lon: place.lon });
  draw();
  describe();
}

function zoom(factor, around = marker ?? view) {
  const next = Math.min(view.zoom * factor, 64), keep = view.zoom / next;
  view = next <= 1 ? home() : { zoom: next, lat: around.lat + (view.lat - around.lat) * keep, lon: around.lon + (view.lon - around.lon) * keep };
  draw();
}

const asPlace = ([name, lat, lon]) => ({ name, lat, lon });
let drag = null;
canvas.onpointerdown = (event) => {
  drag = { x: event.clientX, y: event.clientY, from: { ...view }, moved: false };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag || !(drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 5) || view.zoom === 1) return;
  view.lon = drag.from.lon - (event.clientX - drag.x) / (squeeze * scale());
  view.lat = drag.from.lat + (event.clientY - drag.y) / scale();
  draw();
};
canvas.onpointerup = ({ offsetX, offsetY }) => {
  const town = atlas.towns.find(([, lat, lon]) => Math.hypot(...toScreen(lat, lon).map((at, i) => at - [offsetX, offsetY][i])) < 7);
  if (drag && !drag.moved) choose(town ? asPlace(town) : toPlace(offsetX, offsetY));
  drag = null;
};
canvas.onpointercancel = () => (drag = null);
canvas.onwheel = (event) => {
  if (view.zoom === 1 && event.deltaY > 0) return; // let the page scroll
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, toPlace(event.offsetX, event.offsetY));
};
canvas.onkeydown = (event) => {
  const move = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [0, 0] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key], from = marker ?? view, stride = Math.max(10 / scale(), grid.step);
  if (event.ctrlKey || event.metaKey || !(move || factor)) return;
  event.preventDefault();
  if (move) choose({ lat: from.lat + move[0] * stride, lon: from.lon + move[1] * stride });
  else zoom(factor);
};
const refresh = () => [paint(), describe(), tabulate()];
$("save").onclick = saveSite;
$("in").onclick = () => zoom(2);
$("out").onclick = () => zoom(0.5);
$("reset").onclick = () => zoom(0);
$("layer").onchange = $("period").onchange = refresh;
$("town").onchange = () => $("town").value && choose(asPlace(atlas.towns.find(([name]) => name === $("town").value)));
addEventListener("resize", draw);
refresh();
if (atlas.towns.length) choose(asPlace(atlas.towns[0]));
