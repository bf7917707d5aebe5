// Coordinates as text, and the area that holds a point.
const MOST_DECIMALS = 4;
const NEAR_DEGREES = 0.05; // the borders are simplified, so a town on the coast may lie this far outside

// Return a point with no more decimals than the page shows, so that one coordinate always means one cell.
function pointAt(lat, lon, town = "", decimals = MOST_DECIMALS) {
  return { lat: rounded(lat, decimals), lon: rounded(lon, decimals), town };
}

function coordinateText({ lat, lon }) {
  const degrees = (value) => number(Math.abs(value), rounded(value, 2) === value ? 2 : undefined);
  return `${degrees(lat)}°${lat < 0 ? "S" : "N"} ${degrees(lon)}°${lon < 0 ? say.west : "E"}`;
}

// One angle: a sign, degrees, perhaps minutes and seconds, and perhaps a letter for the side.
const NUMBER = String.raw`\d+(?:[.,]\d+)?`;
const ANGLE = String.raw`([+-]?)(${NUMBER})(?:\s*°(?:\s*(${NUMBER})\s*'(?:\s*(${NUMBER})\s*")?)?)?(?:\s*([NSEWO]))?`;
const COORDINATE = new RegExp(String.raw`^${ANGLE}(?:\s*[;,/]\s*|\s+|(?<=[NSEWO]))${ANGLE}$`);

// Return the degrees of one match of ANGLE; NaN if it contradicts itself.
function angleOf([sign, ...parts]) {
  const [degrees, minutes, seconds] = parts.slice(0, 3).map((text) => Number((text ?? "0").replace(",", ".")));
  const side = parts[3];
  if (minutes >= 60 || seconds >= 60 || (sign === "-" && side)) return NaN;
  const isNegative = sign === "-" || ["S", "W", "O"].includes(side);
  return (isNegative ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600);
}

// Return the point of a text such as "31.95°N 5.33°E", "31,95 -0,28" or "31°57'N 5°20'E"; null if it is none.
function parseCoordinate(text) {
  const plain = text.trim().toUpperCase().replaceAll("−", "-").replaceAll("º", "°").replace(/[′’]/g, "'").replace(/″|”|''/g, '"');
  // In "N31.95 E5.33" each side stands before its angle.
  const match = COORDINATE.exec(plain.replace(/^([NSEWO])\s*(.+?)[\s,;]*([NSEWO])\s*(\d.*)$/, "$2$1 $4$3"));
  // "31,95" may be one number, and "31,95,5" may be cut in two ways.
  const isAmbiguous = /^[+-]?\d+,\d+(,\d+)?$/.test(plain);
  if (!match || isAmbiguous) return null;
  const angles = [match.slice(1, 6), match.slice(6, 11)];
  const isLatitude = (angle) => ["N", "S"].includes(angle[4]);
  const isLongitude = (angle) => ["E", "W", "O"].includes(angle[4]);
  if (isLongitude(angles[0]) || isLatitude(angles[1])) angles.reverse();
  if (isLongitude(angles[0]) || isLatitude(angles[1])) return null;
  const [lat, lon] = angles.map(angleOf);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? pointAt(lat, lon) : null;
}

// Yield each edge of an area as [lon, lat, lon, lat].
function* edgesOf(area) {
  for (const ring of area.rings) {
    for (let i = 0; i < ring.length; i += 2) {
      const next = (i + 2) % ring.length;
      yield [ring[i], ring[i + 1], ring[next], ring[next + 1]];
    }
  }
}

// A point is inside if a line from it to the east crosses an odd number of edges.
function holds(area, { lat, lon }) {
  let isInside = false;
  for (const [x0, y0, x1, y1] of edgesOf(area)) {
    const spansLatitude = y0 > lat !== y1 > lat;
    if (spansLatitude && lon < x0 + ((lat - y0) / (y1 - y0)) * (x1 - x0)) isInside = !isInside;
  }
  return isInside;
}

function degreesFrom(area, { lat, lon }) {
  let least = Infinity;
  for (const [x0, y0, x1, y1] of edgesOf(area)) {
    const dx = x1 - x0;
    const dy = y1 - y0;
    const along = Math.min(Math.max(((lon - x0) * dx + (lat - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
    least = Math.min(least, Math.hypot(lon - x0 - along * dx, lat - y0 - along * dy));
  }
  return least;
}

// Return the smallest area that holds a point, or else a wilaya that lies next to it; undefined if there is none.
function areaAt(point) {
  const holding = atlas.areas.filter((area) => holds(area, point));
  if (holding.length || atlas.kind !== "wilaya") return holding.sort((a, b) => a.size - b.size)[0];
  const near = atlas.areas.map((area) => ({ area, degrees: degreesFrom(area, point) }));
  return near.filter(({ degrees }) => degrees < NEAR_DEGREES).sort((a, b) => a.degrees - b.degrees)[0]?.area;
}
