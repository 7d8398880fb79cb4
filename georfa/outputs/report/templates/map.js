// The clickable map. Positions are in cells from the grid's top left corner; table.js supplies the values.

const map = atlas.map;
const canvas = byId("map");
const RADIANS = Math.PI / 180;
const EARTH_KM = 6371;
const INK = "#1f2933";
let placeOf, directions, outlines, layerValues, view;
let selected = null;
let drawPending = false;

// Where a position is on Earth, as a unit vector, by cubics through the nearest 4 by 4 nodes.
function directionAt(x, y) {
  const weights = (share) => {
    const first = Math.min(Math.max(Math.floor(share * map.lattice) - 1, 0), map.lattice - 3);
    const t = share * map.lattice - first;
    const [a, b, c] = [t - 1, t - 2, t - 3];
    return [first, [(-a * b * c) / 6, (t * b * c) / 2, (-t * a * c) / 2, (t * a * b) / 6]];
  };
  const [[left, across], [top, down]] = [weights(x / map.width), weights(y / map.height)];
  const sum = [0, 0, 0];
  for (let j = 0; j < 4; j++) {
    for (let i = 0; i < 4; i++) {
      const node = 3 * ((top + j) * (map.lattice + 1) + left + i);
      for (let axis = 0; axis < 3; axis++) sum[axis] += down[j] * across[i] * directions[node + axis];
    }
  }
  return sum.map((part) => part / Math.hypot(...sum));
}

const minus = (a, b) => a.map((part, axis) => part - b[axis]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const kmApart = (a, b) => EARTH_KM * Math.hypot(...minus(a, b));

function lonLatAt(x, y) {
  const [a, b, c] = directionAt(x, y);
  return [Math.atan2(b, a), Math.asin(c)].map((angle) => Number((angle / RADIANS).toFixed(5)));
}

// The position of a coordinate by Newton's method, or null if it is far off the grid.
function positionOf(lon, lat) {
  const ring = Math.cos(lat * RADIANS);
  const target = [ring * Math.cos(lon * RADIANS), ring * Math.sin(lon * RADIANS), Math.sin(lat * RADIANS)];
  let [nearest, closest] = [0, -Infinity];
  for (let node = 0; 3 * node < directions.length; node++) {
    const closeness = dot(directions.subarray(3 * node, 3 * node + 3), target);
    if (closeness > closest) [nearest, closest] = [node, closeness];
  }
  let x = ((nearest % (map.lattice + 1)) * map.width) / map.lattice;
  let y = (Math.floor(nearest / (map.lattice + 1)) * map.height) / map.lattice;
  for (let pass = 0; pass < 8; pass++) {
    const here = directionAt(x, y);
    const [u, v, miss] = [directionAt(x + 0.01, y), directionAt(x, y + 0.01), target].map((end) => minus(end, here));
    const area = 100 * (dot(u, u) * dot(v, v) - dot(u, v) ** 2);
    x += (dot(v, v) * dot(u, miss) - dot(u, v) * dot(v, miss)) / area;
    y += (dot(u, u) * dot(v, miss) - dot(u, v) * dot(u, miss)) / area;
  }
  return kmApart(directionAt(x, y), target) < 0.01 ? [x, y] : null;
}

function placeAt(column, row) {
  return column >= 0 && column < map.width && row >= 0 && row < map.height ? placeOf[row * map.width + column] : -1;
}

// A place on the coast may lie in a cell whose centre is at sea. Inside the boundary, the cells around it count too.
function nearestCell(x, y) {
  const [left, top] = [Math.floor(x), Math.floor(y)];
  if (placeAt(left, top) >= 0) return [left, top];
  if (!canvas.getContext("2d").isPointInPath(outlines.boundary, x, y)) return null;
  const around = [-1, 0, 1].flatMap((down) => [-1, 0, 1].map((across) => [left + across, top + down]));
  const away = ([column, row]) => Math.hypot(column + 0.5 - x, row + 0.5 - y);
  return around.filter((cell) => placeAt(...cell) >= 0).sort((a, b) => away(a) - away(b))[0];
}

const degrees = (lon, lat) => `${Math.abs(lat).toFixed(4)}°${lat < 0 ? "S" : "N"}, ${Math.abs(lon).toFixed(4)}°${lon < 0 ? "W" : "E"}`;

function selectCell(column, row, remark = "") {
  const [lon, lat] = lonLatAt(column + 0.5, row + 0.5);
  selected = [column, row];
  const heading = `Cell centred at ${degrees(lon, lat)}`;
  showPlace({ place: placeAt(column, row), site: "cell centre", lon, lat, heading, remark });
  requestDraw();
  return [lon, lat];
}

function selectNothing(heading) {
  selected = null;
  showMessage(heading, "This map has no values there. For a place on the boundary, try georfa estimate.");
  requestDraw();
}

function clickAt(x, y) {
  const cell = nearestCell(x, y);
  if (!cell) return selectNothing("Outside the mapped area");
  [byId("lon").value, byId("lat").value] = selectCell(...cell);
}

function readDegrees(id, letters, limit) {
  const text = byId(id).value.trim().replace("−", "-").replace(",", ".").toUpperCase();
  const match = text.match(/^([+-]?(?:\d+\.?\d*|\.\d+))\s*°?\s*([NSEW]?)$/);
  if (!match || !letters.includes(match[2]) || (match[2] && /^[+-]/.test(text))) return NaN;
  const value = Number(match[1]) * (match[2] === letters[0] ? -1 : 1);
  return Math.abs(value) <= limit ? value : NaN;
}

function findTyped(event) {
  event.preventDefault();
  const [lon, lat] = [readDegrees("lon", "WE", 360), readDegrees("lat", "SN", 90)];
  if (Number.isNaN(lon + lat)) {
    selectNothing("");
    return showMessage("That is not a coordinate", "Type decimal degrees: longitude first, with west and south negative.");
  }
  const [x, y] = positionOf(lon, lat) ?? [NaN, NaN];
  const cell = nearestCell(x, y);
  if (!cell) return selectNothing(`${degrees(lon, lat)} is outside the mapped area`);
  const km = kmApart(directionAt(x, y), directionAt(cell[0] + 0.5, cell[1] + 0.5)).toFixed(1);
  const own = placeAt(Math.floor(x), Math.floor(y)) >= 0 ? "" : "Your point's own cell has no values; this is the nearest that has. ";
  view = zoomed(view, 1, x, y, 0.5, 0.5);
  selectCell(...cell, `${own}Its centre is ${km} km from your point. For the point itself: georfa estimate ATLAS --lon ${lon} --lat ${lat}`);
}

// A view (left, top, right, bottom) scaled by `factor`, with x, y at the given shares of it, kept on the map.
function zoomed(from, factor, x, y, across, down) {
  const whole = [map.view[2] - map.view[0], map.view[3] - map.view[1]];
  const share = Math.min(Math.max((from[2] - from[0]) / factor, 12) / whole[0], 1);
  const [left, top] = [x - across * share * whole[0], y - down * share * whole[1]].map((start, axis) =>
    Math.min(Math.max(start, map.view[axis]), map.view[axis + 2] - share * whole[axis]),
  );
  return [left, top, left + share * whole[0], top + share * whole[1]];
}

function currentScale() {
  return map.scales[atlas.duration * atlas.periods.length + atlas.period];
}

function chooseLayer() {
  atlas.duration = byId("duration").selectedIndex;
  atlas.period = byId("period").selectedIndex;
  layerValues = Float32Array.from(placeOf, (place) => (place < 0 ? NaN : valueAt(atlas.durations[atlas.duration], 3 * atlas.period, place)));
  const { levels, colours } = currentScale();
  const boxes = colours.map((colour, position) => {
    const box = element("div");
    box.style.background = colour;
    box.append(element("span", levels[position]), ...(position === colours.length - 1 ? [element("span", levels.at(-1), "last")] : []));
    return box;
  });
  byId("legend").replaceChildren(...boxes);
  byId("map-title").textContent = `${atlas.periods[atlas.period]}-year ${atlas.durations[atlas.duration].name} depth (${atlas.unit})`;
  if (shown) showPlace(shown);
  requestDraw();
}

// Classes of the values between cell centres, darker where the class changes: filled contours.
function surface(width, height) {
  const image = new ImageData(width, height);
  const { levels, colours } = currentScale();
  const channels = colours.map((colour) => [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16)));
  const classes = new Int8Array(width * height).fill(-1);
  for (let down = 0, pixel = 0; down < height; down++) {
    const y = view[1] + ((down + 0.5) / height) * (view[3] - view[1]);
    for (let across = 0; across < width; across++, pixel++) {
      const x = view[0] + ((across + 0.5) / width) * (view[2] - view[0]);
      if (!map.boundary && placeAt(Math.floor(x), Math.floor(y)) < 0) continue;
      let [sum, total, level] = [0, 0, 0];
      for (let corner = 0; corner < 4; corner++) {
        const column = Math.floor(x - 0.5) + (corner & 1);
        const row = Math.floor(y - 0.5) + (corner >> 1);
        if (placeAt(column, row) < 0) continue;
        const weight = (1 - Math.abs(column + 0.5 - x)) * (1 - Math.abs(row + 0.5 - y));
        sum += weight * layerValues[row * map.width + column];
        total += weight;
      }
      if (Number.isNaN(sum / total)) continue;
      while (level < colours.length - 1 && sum / total > levels[level + 1]) level++;
      classes[pixel] = level;
      const before = across ? classes[pixel - 1] : -1;
      const above = down ? classes[pixel - width] : -1;
      const shade = (before >= 0 && before !== level) || (above >= 0 && above !== level) ? 0.74 : 1;
      for (let channel = 0; channel < 3; channel++) image.data[4 * pixel + channel] = shade * channels[level][channel];
      image.data[4 * pixel + 3] = 255;
    }
  }
  const sheet = Object.assign(element("canvas"), { width, height });
  sheet.getContext("2d").putImageData(image, 0, 0);
  return sheet;
}

function requestDraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

function draw() {
  drawPending = false;
  // At least one and a half pixels to each on the screen, so that the map also prints sharp.
  const ratio = Math.min(Math.max(devicePixelRatio, 1.5), 2);
  const width = (canvas.width = Math.round(Math.max(canvas.clientWidth, 200) * ratio));
  const height = (canvas.height = Math.round(width * map.shape));
  const toPixels = new DOMMatrix().scale(width / (view[2] - view[0]), height / (view[3] - view[1])).translate(-view[0], -view[1]);
  const pen = canvas.getContext("2d");
  const placed = (outline) => {
    const path = new Path2D();
    path.addPath(outline, toPixels);
    return path;
  };
  const stroke = (path, colour, thickness) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness * ratio, lineJoin: "round" });
    pen.stroke(path);
  };
  pen.fillStyle = map.background;
  pen.fillRect(0, 0, width, height);
  pen.fillStyle = map.colours.land;
  pen.fill(placed(outlines.land));
  pen.save();
  if (map.boundary) pen.clip(placed(outlines.boundary));
  pen.drawImage(surface(width, height), 0, 0);
  pen.restore();
  pen.fillStyle = `${map.colours.sea}cc`;
  for (const water of [outlines.sea, outlines.lakes]) pen.fill(placed(water));
  for (const edge of [outlines.shore, outlines.lakes]) stroke(placed(edge), map.colours.shore, 0.7);
  for (const line of map.strokes) {
    pen.setLineDash(line.dashes.map((length) => 1.3 * ratio * length));
    stroke(placed(line.path), line.colour, 1.3 * line.width);
  }
  pen.setLineDash([]);
  stroke(placed(outlines.boundary), INK, map.boundary.length > 40000 ? 0.6 : 1);
  if (byId("show-gauges").checked) {
    const zoom = (map.view[2] - map.view[0]) / (view[2] - view[0]);
    const radius = ratio * Math.min(Math.max(12 / (map.gauges.length / zoom ** 2) ** 0.33, 0.7), 2.6);
    pen.fillStyle = `${INK}cc`;
    for (let i = 0; i < map.gauges.length; i += 2) {
      pen.beginPath();
      pen.arc(toPixels.a * map.gauges[i] + toPixels.e, toPixels.d * map.gauges[i + 1] + toPixels.f, radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
  drawNames(pen, ratio, toPixels, width, height);
  if (selected) {
    const centre = toPixels.transformPoint({ x: selected[0] + 0.5, y: selected[1] + 0.5 });
    const [across, down] = [toPixels.a, toPixels.d].map((cell) => Math.max(cell / 2, 5 * ratio));
    const mark = new Path2D();
    mark.rect(centre.x - across, centre.y - down, 2 * across, 2 * down);
    stroke(mark, "white", 4.5);
    stroke(mark, "#d5301e", 2);
  }
  drawScaleBar(pen, ratio, toPixels.a, height);
}

// The user's places, the largest towns in view, then the gauges if they are few: each where it covers no other name.
function drawNames(pen, ratio, toPixels, width, height) {
  const taken = [];
  const visible = (places) =>
    places
      .map(([x, y, ...rest]) => [toPixels.a * x + toPixels.e, toPixels.d * y + toPixels.f, ...rest])
      .filter(([x, y]) => x > 0 && x < width && y > 0 && y < height);
  const write = (x, y, name, colour, font, size, margin = 0) => {
    pen.font = `${font} ${size * ratio}px sans-serif`;
    const [length, half] = [pen.measureText(name).width, 0.6 * size * ratio];
    const fits = (left) => left > 0 && left + length < width && taken.every(([l, t, r, b]) => left - margin > r || left + length + margin < l || y - half - margin > b || y + half + margin < t);
    const left = [x + 5 * ratio, x - 5 * ratio - length].find(fits);
    if (left === undefined || !name) return false;
    taken.push([Math.min(left, x - 3 * ratio), y - half, Math.max(left + length, x + 3 * ratio), y + half]);
    Object.assign(pen, { strokeStyle: "#ffffffcc", lineWidth: 2.5 * ratio, fillStyle: colour });
    pen.strokeText(name, left, y + 0.6 * half);
    pen.fillText(name, left, y + 0.6 * half);
    return true;
  };
  const square = (x, y, half, fill, edge) => {
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: ratio });
    for (const paint of ["fillRect", "strokeRect"]) pen[paint](x - half * ratio, y - half * ratio, 2 * half * ratio, 2 * half * ratio);
  };
  for (const [x, y, name, colour, isPoint] of visible(map.marks)) {
    if (isPoint) square(x, y, 3, colour, "white");
    if (taken.length < 40) write(x, y, name, colour, "bold", 11);
  }
  const room = (width * height) / (150 * ratio) ** 2;
  let towns = 0;
  for (const [x, y, name] of visible(map.towns)) {
    if (towns > room + 3) break;
    if (!write(x, y, name, INK, "", 11, 14 * ratio)) continue;
    square(x, y, 2.2, "white", INK);
    towns++;
  }
  const gauges = visible(map.gaugeNames.map((name, i) => [map.gauges[2 * i], map.gauges[2 * i + 1], name]));
  if (byId("show-gauges").checked && gauges.length < 3 * room) for (const [x, y, name] of gauges) write(x, y, name, "#3d4852", "italic", 9);
}

function drawScaleBar(pen, ratio, pixelsPerCell, height) {
  const [x, y] = [(view[0] + view[2]) / 2, (view[1] + view[3]) / 2];
  const pixelsPerKm = pixelsPerCell / kmApart(directionAt(x - 0.5, y), directionAt(x + 0.5, y));
  const most = (130 * ratio) / pixelsPerKm;
  const km = [5, 2, 1].map((factor) => factor * 10 ** Math.floor(Math.log10(most))).find((length) => length <= most);
  pen.fillStyle = "#ffffffcc";
  pen.fillRect(0, height - 30 * ratio, km * pixelsPerKm + 20 * ratio, 30 * ratio);
  Object.assign(pen, { fillStyle: INK, font: `${11 * ratio}px sans-serif` });
  pen.fillRect(10 * ratio, height - 10 * ratio, km * pixelsPerKm, 2.5 * ratio);
  pen.fillText(`${Number(km.toPrecision(1))} km`, 10 * ratio, height - 15 * ratio);
}

function listen() {
  const shares = (event) => {
    const box = canvas.getBoundingClientRect();
    return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
  };
  const position = ([across, down]) => [view[0] + across * (view[2] - view[0]), view[1] + down * (view[3] - view[1])];
  const zoom = (factor, at, anchor = position(at)) => {
    view = zoomed(view, factor, ...anchor, ...at);
    requestDraw();
  };
  let press = null;
  canvas.addEventListener("pointerdown", (event) => {
    press = event.button ? null : { x: event.clientX, y: event.clientY, anchor: position(shares(event)), moved: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (press) press.moved ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4;
    if (press?.moved) return zoom(1, shares(event), press.anchor);
    const [column, row] = position(shares(event)).map(Math.floor);
    const isMapped = placeAt(column, row) >= 0;
    byId("hover").textContent = isMapped ? `${figures(layerValues[row * map.width + column])} ${atlas.unit} at ${degrees(...lonLatAt(column + 0.5, row + 0.5))}` : "";
  });
  canvas.addEventListener("pointerup", () => {
    if (press && !press.moved) clickAt(...press.anchor);
    press = null;
  });
  canvas.addEventListener("pointercancel", () => (press = null));
  canvas.addEventListener("pointerleave", () => (byId("hover").textContent = ""));
  canvas.addEventListener("dblclick", (event) => zoom(2, shares(event)));
  canvas.addEventListener("keydown", (event) => {
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!move || !selected) return;
    event.preventDefault();
    const next = [selected[0] + move[0], selected[1] + move[1]];
    if (placeAt(...next) >= 0) clickAt(...next);
  });
  byId("zoom-in").addEventListener("click", () => zoom(2, [0.5, 0.5], selected?.map((edge) => edge + 0.5)));
  byId("zoom-out").addEventListener("click", () => zoom(0.5, [0.5, 0.5]));
  byId("find").addEventListener("submit", findTyped);
  byId("duration").addEventListener("change", chooseLayer);
  byId("period").addEventListener("change", chooseLayer);
  byId("show-gauges").addEventListener("change", requestDraw);
  window.addEventListener("resize", requestDraw);
}

async function startMap() {
  let count = 0;
  placeOf = Int32Array.from(new Uint8Array(await unpack(map.covered)), (isCovered) => (isCovered ? count++ : -1));
  directions = new Float64Array(await unpack(map.directions));
  outlines = Object.fromEntries(["boundary", "shore", "land", "sea", "lakes"].map((name) => [name, new Path2D(map[name])]));
  for (const line of map.strokes) line.path = new Path2D(line.path);
  view = map.view;
  for (const duration of atlas.durations) byId("duration").add(new Option(duration.name));
  for (const period of atlas.periods) byId("period").add(new Option(`${period}-year`));
  byId("duration").selectedIndex = atlas.duration;
  byId("period").selectedIndex = atlas.period;
  listen();
  chooseLayer();
  clickAt(...map.start);
  draw();
}
