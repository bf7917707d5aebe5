// The map and its legend.
const canvas = $("map");
const MOST_ZOOM = 64;
const NO_DATA = [201, 204, 209, 255];
const MARK = "#0072b2";
const middle = { lat: grid.north - (grid.rows * grid.step) / 2, lon: grid.west + (grid.columns * grid.step) / 2 };
const squeeze = Math.cos((middle.lat * Math.PI) / 180); // the length of a degree of longitude, in degrees of latitude
const wholeMap = () => ({ zoom: 1, ...middle });
let picture = null; // a canvas with one pixel for each cell

// Return the pixels for each degree of latitude.
function scale() {
  const pixelsPerCell = Math.min(canvas.clientWidth / (grid.columns * squeeze), canvas.clientHeight / grid.rows);
  return (0.96 * state.view.zoom * pixelsPerCell) / grid.step;
}

function toScreen(lat, lon) {
  const x = canvas.clientWidth / 2 + (lon - state.view.lon) * squeeze * scale();
  return [x, canvas.clientHeight / 2 - (lat - state.view.lat) * scale()];
}

function toPlace(x, y) {
  const lat = state.view.lat - (y - canvas.clientHeight / 2) / scale();
  return { lat, lon: state.view.lon + (x - canvas.clientWidth / 2) / (squeeze * scale()) };
}

function drawBorders(pen) {
  const size = scale();
  const [x0, y0] = toScreen(0, 0);
  pen.beginPath();
  for (const ring of [...atlas.areas.flatMap((area) => area.rings), ...atlas.boundary]) {
    for (let i = 0; i < ring.length; i += 2) pen[i ? "lineTo" : "moveTo"](x0 + ring[i] * squeeze * size, y0 - ring[i + 1] * size);
    pen.closePath();
  }
  Object.assign(pen, { strokeStyle: "#333", lineWidth: 0.5, lineJoin: "round" });
  pen.stroke();
}

function drawCircle(pen, [x, y], radius, style) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, style);
  pen.fill();
  pen.stroke();
}

function drawTowns(pen) {
  pen.font = `${scale() < 22 ? 10 : 12}px system-ui, sans-serif`;
  for (const [name, lat, lon] of atlas.towns) {
    const [x, y] = toScreen(lat, lon);
    const isLeft = lon > 8 || name === "Laghouat" || name === "Oran";
    drawCircle(pen, [x, y], 2.5, { fillStyle: "#fff", strokeStyle: "#222", lineWidth: 0.8 });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: "#222", textAlign: isLeft ? "right" : "left" });
    pen.strokeText(name, x + (isLeft ? -5 : 5), y - 2);
    pen.fillText(name, x + (isLeft ? -5 : 5), y - 2);
  }
}

// Outline the chosen cell. While a cell is too small to see, a ring shows where it is.
function drawChoice(pen, { lat, lon }) {
  const height = grid.step * scale();
  const top = grid.north - Math.floor((grid.north - lat) / grid.step) * grid.step;
  const left = grid.west + Math.floor((lon - grid.west) / grid.step) * grid.step;
  for (const [strokeStyle, lineWidth] of [["#fff", 4], [MARK, 2]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.strokeRect(...toScreen(top, left), height * squeeze, height);
    if (height < 12) drawCircle(pen, toScreen(lat, lon), 12, { fillStyle: "transparent" });
  }
  if (height >= 12) drawCircle(pen, toScreen(lat, lon), 3, { fillStyle: MARK, strokeStyle: "#fff", lineWidth: 1 });
}

function draw() {
  const pen = canvas.getContext("2d");
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  canvas.classList.toggle("zoomed", state.view.zoom > 1);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.imageSmoothingEnabled = false;
  const cell = grid.step * scale();
  if (picture) pen.drawImage(picture, ...toScreen(grid.north, grid.west), grid.columns * cell * squeeze, grid.rows * cell);
  drawBorders(pen);
  drawTowns(pen);
  if (state.point) drawChoice(pen, state.point);
}

function colourOf(value, { edges, colours }) {
  const band = Math.floor((value - edges[0]) / (edges[1] - edges[0]) + 1e-6);
  return colours[Math.min(Math.max(band, 0), colours.length - 1)];
}

// The legend is a drawing, since a browser prints no background colours.
function drawLegend(layer, map) {
  const legend = $("legend");
  legend.replaceChildren();
  $("title").textContent = `${layer.title} · ${atlas.periods[periodOf(layer)]}`;
  if (!map.colours) {
    $("unit").textContent = say.no_map;
    return;
  }
  const percent = (i) => `${(100 * i) / map.colours.length}%`;
  map.colours.forEach((colour, i) => {
    add(legend, "rect", "", { x: percent(i), width: percent(1), height: 13, fill: `rgb(${colour.slice(0, 3)})` });
  });
  const every = Math.ceil(map.edges.length / (legend.clientWidth < 400 ? 7 : 11));
  map.edges.forEach((edge, i) => i % every === 0 && add(legend, "text", number(edge), { x: percent(i), y: 28 }));
  const remarks = [layer.unit, layer.plane, periodOf(layer) === "all" ? "" : say.one_scale];
  $("unit").textContent = remarks.filter(Boolean).join(" · ");
}

async function paint() {
  const layer = layerNamed(state.layer);
  const map = mapOf(layer);
  const [mask, values] = await Promise.all([decode(atlas.mask), decode(map.data)]);
  if (map !== mapOf(layerNamed(state.layer))) return; // the choice changed meanwhile
  const image = new ImageData(grid.columns, grid.rows);
  for (let i = 0; i < mask.length; i++) {
    if (mask[i] === MISSING) continue;
    const value = values[offset({ row: Math.floor(i / grid.columns), column: i % grid.columns }, layer.stride)];
    image.data.set(value === MISSING ? NO_DATA : colourOf(value / 10 ** layer.decimals, map), 4 * i);
  }
  picture = Object.assign(document.createElement("canvas"), { width: grid.columns, height: grid.rows });
  picture.getContext("2d").putImageData(image, 0, 0);
  drawLegend(layer, map);
  draw();
}
