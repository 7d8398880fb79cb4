// The table of one place, and its CSV. viewer.py packs the data.
"use strict";

const atlas = JSON.parse(document.getElementById("atlas-data").textContent);
const byId = (id) => document.getElementById(id);
const ABSENT = 65535;
const BEYOND_SUPPORT = atlas.beyondSupport;
const FROM_RATIOS = atlas.fromRatios;
let regionOf, notesOf;
let shown = null;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

async function unpackValues(duration) {
  const planes = new Uint8Array(await unpack(duration.values));
  const size = planes.length / 2;
  const back = 3 * atlas.count;
  const codes = new Uint16Array(size);
  for (let i = 0; i < size; i++) {
    const folded = planes[i] | (planes[size + i] << 8);
    codes[i] = ((folded >> 1) ^ -(folded & 1)) + (i >= back ? codes[i - back] : 0);
  }
  for (let i = 0; i < size; i++) if (i % atlas.count) codes[i] += codes[i - 1];
  duration.codes = codes;
  delete duration.values;
}

async function loadTables() {
  const codes = new Int32Array(await unpack(atlas.codes));
  regionOf = codes.subarray(0, atlas.count);
  notesOf = codes.subarray(atlas.count);
  await Promise.all(atlas.durations.map(unpackValues));
  byId("download").addEventListener("click", download);
  byId("unit")?.addEventListener("change", () => shown && showPlace(shown));
}

// Layers run estimate, lower, upper for each return period, then the index and its standard error.
function valueAt(duration, layer, place) {
  const code = duration.codes[layer * atlas.count + place];
  if (code === ABSENT) return NaN;
  return code ? Math.exp(duration.starts[layer] + (code - 1) * duration.steps[layer]) : 0;
}

function chosenUnit() {
  return byId("unit")?.value ?? atlas.unit;
}

function rowsOf(place) {
  const region = atlas.regions[regionOf[place]] ?? { name: "", supportedYears: null };
  const unit = chosenUnit();
  return atlas.durations.map((duration, position) => {
    const scale = atlas.scales[unit][position];
    const told = (level) => duration[level].filter(([, regions]) => regions.includes(regionOf[place])).map(([text]) => text);
    const value = (layer) => scale * valueAt(duration, layer, place);
    return atlas.periods.map((period, column) => ({
      duration_min: duration.minutes,
      return_period: period,
      estimate: value(3 * column),
      lower: value(3 * column + 1),
      upper: value(3 * column + 2),
      unit,
      index: value(3 * atlas.periods.length),
      index_se: value(3 * atlas.periods.length + 1),
      region: region.name,
      basis: told("basis").join("; "),
      warnings: [
        ...told("warning"),
        ...atlas.notes[notesOf[place]],
        period > (region.supportedYears ?? Infinity) ? BEYOND_SUPPORT : "",
        duration.fromRatios ? FROM_RATIOS : "",
      ].filter(Boolean),
    }));
  });
}

function figures(value) {
  if (Number.isNaN(value)) return "–";
  return value === 0 ? "0" : value >= 99.95 ? value.toFixed(0) : value.toPrecision(3);
}

// `where` has place (a position in the data), site, lon, lat, heading and remark.
function showPlace(where) {
  shown = where;
  const rows = rowsOf(where.place);
  const first = rows[0][0];
  const head = element("tr");
  head.append(element("th", "Duration"), ...atlas.periods.map((period) => element("th", `${period}-year`)));
  const lines = rows.map((cells, row) => {
    const line = element("tr");
    line.append(element("th", atlas.durations[row].name));
    cells.forEach((cell, column) => {
      const isMapped = atlas.map && row === atlas.duration && column === atlas.period;
      const box = element("td", "", isMapped ? "mapped" : "");
      const mark = cell.warnings.includes(BEYOND_SUPPORT) ? "*" : "";
      box.append(element("b", figures(cell.estimate) + mark), element("span", `${figures(cell.lower)}–${figures(cell.upper)}`));
      line.append(box);
    });
    return line;
  });
  byId("place-table").tHead.replaceChildren(head);
  byId("place-table").tBodies[0].replaceChildren(...lines);
  const unit = first.unit.replace("m3", "m³");
  byId("place-caption").textContent = `Estimates in ${unit} with 90% bounds.${first.region ? ` Region ${first.region}.` : ""}`;
  const warnings = [...new Set(rows.flat().flatMap((cell) => cell.warnings))];
  const sentence = (text) => `${text === BEYOND_SUPPORT ? "* " : ""}${text[0].toUpperCase()}${text.slice(1)}.`;
  byId("place-warnings").replaceChildren(...warnings.map((text) => element("li", sentence(text))));
  showMessage(where.heading, where.remark, true);
}

function showMessage(heading, remark, hasTable = false) {
  if (!hasTable) shown = null;
  byId("place-heading").textContent = heading;
  byId("place-remark").textContent = remark;
  byId("place-values").hidden = !hasTable;
}

function csvCell(value) {
  if (value === null || Number.isNaN(value)) return "";
  if (typeof value === "number") return String(value);
  // A spreadsheet would run a name that starts like a formula.
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download() {
  const records = rowsOf(shown.place).flat().map(({ warnings, basis, ...row }) => {
    for (const name of ["estimate", "lower", "upper", "index", "index_se"]) row[name] = Number(row[name].toPrecision(5));
    return { site: shown.site, lon: shown.lon, lat: shown.lat, ...row, warning: warnings.join("; "), basis };
  });
  const lines = [Object.keys(records[0]), ...records.map(Object.values)].map((cells) => cells.map(csvCell).join(","));
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([`${lines.join("\n")}\n`], { type: "text/csv" }));
  link.download = `estimates_${atlas.map ? `${shown.lon}_${shown.lat}` : shown.site.replace(/[^\w-]+/g, "_")}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

function startGauges() {
  const choice = byId("gauge");
  for (const [station, , , name] of atlas.gauges) choice.add(new Option(name ? `${station}  ${name}` : station));
  const show = () => {
    const [site, lon, lat, name] = atlas.gauges[choice.selectedIndex];
    showPlace({ place: choice.selectedIndex, site, lon, lat, heading: `Gauge ${site}${name ? `, ${name}` : ""}`, remark: "" });
  };
  choice.addEventListener("change", show);
  show();
}

window.addEventListener("beforeprint", () => byId("run-warnings")?.setAttribute("open", ""));

document.addEventListener("DOMContentLoaded", async () => {
  if (!("DecompressionStream" in window)) {
    showMessage("This browser is too old for the look-up table", "The rest of the report does not need it.");
    return;
  }
  await loadTables();
  await (atlas.map ? startMap() : startGauges());
  document.body.dataset.ready = "true";
});
