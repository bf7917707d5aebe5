// The controls, and the address that holds the whole view.
const CLICK_DECIMALS = grid.step < 0.03 ? 3 : 2;

function townNamed(name) {
  const town = atlas.towns.find(([own]) => own === name);
  return town ? pointAt(town[1], town[2], town[0]) : null;
}

// Return the numbers of a text such as "31.95,5.33"; null unless there are `count` of them.
function numbersIn(text, count) {
  const numbers = text ? text.split(",").map(parseFloat) : [];
  return numbers.length === count && numbers.every(Number.isFinite) ? numbers : null;
}

// Set the state from the address. What it lacks, or what this atlas does not have, takes its default.
function readAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const offered = (id) => {
    const values = [...$(id).options].map((option) => option.value);
    return values.includes(asked.get(id)) ? asked.get(id) : values[0];
  };
  state.layer = offered("layer");
  state.period = offered("period");
  const at = numbersIn(asked.get("at"), 2);
  state.point = townNamed(asked.get("town")) ?? (at ? pointAt(...at) : townNamed(atlas.towns[0]?.[0]));
  const view = numbersIn(asked.get("view"), 3);
  state.view = view && view[0] > 1 ? { zoom: Math.min(view[0], MOST_ZOOM), lat: view[1], lon: view[2] } : wholeMap();
  const sort = asked.get("sort");
  state.sort = sort === "name" || layerNamed(sort)?.listed ? sort : "code";
  state.descending = asked.get("order") === "descending";
}

function writeAddress() {
  const { layer, period, point, view, sort, descending } = state;
  const asked = new URLSearchParams({ layer, period });
  if (point) asked.set("at", `${point.lat},${point.lon}`);
  if (point?.town) asked.set("town", point.town);
  if (view.zoom > 1) asked.set("view", [view.zoom, view.lat, view.lon].map((value) => rounded(value, 4)).join(","));
  if (sort !== "code") asked.set("sort", sort);
  if (descending) asked.set("order", "descending");
  history.replaceState(null, "", `#${asked.toString().replaceAll("%2C", ",")}`);
}

function showPoint() {
  $("town").value = state.point?.town ?? "";
  $("coordinate").value = state.point ? coordinateText(state.point) : "";
  $("typing-error").hidden = true;
  describe();
}

function showAll() {
  $("layer").value = state.layer;
  $("period").value = state.period;
  paint();
  showPoint();
  tabulate(sortBy);
}

function sortBy({ key, isText }) {
  state.descending = key === state.sort ? !state.descending : !isText;
  state.sort = key;
  tabulate(sortBy);
  $("areas").querySelector("[aria-sort$=cending] button").focus();
  writeAddress();
}

function choose(point) {
  state.point = point;
  const [x, y] = toScreen(point.lat, point.lon);
  const isInView = x >= 0 && y >= 0 && x <= canvas.clientWidth && y <= canvas.clientHeight;
  if (state.view.zoom > 1 && !isInView) Object.assign(state.view, { lat: point.lat, lon: point.lon });
  draw();
  showPoint();
  writeAddress();
}

function zoom(factor, around = state.point ?? state.view) {
  const { view } = state;
  const next = Math.min(view.zoom * factor, MOST_ZOOM);
  const towards = (axis) => around[axis] + ((view[axis] - around[axis]) * view.zoom) / next;
  state.view = next <= 1 ? wholeMap() : { zoom: next, lat: towards("lat"), lon: towards("lon") };
  draw();
  writeAddress();
}

let drag = null;
canvas.onpointerdown = (event) => {
  drag = { x: event.clientX, y: event.clientY, from: { ...state.view }, hasMoved: false };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag) return;
  drag.hasMoved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 5;
  if (!drag.hasMoved || state.view.zoom === 1) return;
  state.view.lon = drag.from.lon - (event.clientX - drag.x) / (squeeze * scale());
  state.view.lat = drag.from.lat + (event.clientY - drag.y) / scale();
  draw();
};
canvas.onpointerup = (event) => {
  const { lat, lon } = toPlace(event.offsetX, event.offsetY);
  if (drag && !drag.hasMoved) choose(pointAt(lat, lon, "", CLICK_DECIMALS));
  else writeAddress();
  drag = null;
};
canvas.onpointercancel = () => (drag = null);
canvas.onwheel = (event) => {
  if (state.view.zoom === 1 && event.deltaY > 0) return; // let the page scroll
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, toPlace(event.offsetX, event.offsetY));
};
canvas.onkeydown = (event) => {
  const move = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [0, 0] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || !(move || factor)) return;
  event.preventDefault();
  const from = state.point ?? state.view;
  const degrees = Math.max(10 / scale(), grid.step);
  if (move) choose(pointAt(from.lat + move[0] * degrees, from.lon + move[1] * degrees, "", CLICK_DECIMALS));
  else zoom(factor);
};

$("find").onsubmit = (event) => {
  event.preventDefault();
  const point = parseCoordinate($("coordinate").value);
  if (point) choose(point);
  else $("typing-error").hidden = false;
};
$("town").onchange = () => $("town").value && choose(townNamed($("town").value));
$("layer").onchange = $("period").onchange = () => {
  state.layer = $("layer").value;
  state.period = $("period").value;
  showAll();
  writeAddress();
};
$("save").onclick = saveSite;
$("save-table").onclick = saveTable;
$("in").onclick = () => zoom(2);
$("out").onclick = () => zoom(0.5);
$("reset").onclick = () => zoom(0);

function followAddress() {
  readAddress();
  showAll();
}
followAddress();
addEventListener("hashchange", followAddress);
addEventListener("pageshow", followAddress); // after Back, a browser may have put old values into the controls
addEventListener("resize", draw);
