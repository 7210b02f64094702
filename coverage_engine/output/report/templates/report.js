// The report's interactive map. Its data come from map_viewer.build_viewer_data.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = byId("map");
const [columns, rows] = data.size;
const [width, height] = data.pixels;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function svgElement(tag, attributes) {
  const node = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

// Layers

/** Decode a layer's 16-bit codes, reversing map_viewer._compress_codes. */
async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new Uint16Array(await new Response(stream).arrayBuffer());
  for (let i = 1; i < codes.length; i++) codes[i] += codes[i - 1];
  return codes;
}

const valueOf = (layer, code) => layer.least + (code - 1) * layer.step;
const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

function colourOf(layer, value) {
  if (layer.namesStations) {
    return value > 0 ? rgb(data.stationColours[(value - 1) % data.stationColours.length]) : null;
  }
  if (layer.stepped) {
    const step = layer.levels.findLastIndex((level) => value >= level);
    return step < 0 ? null : rgb(layer.colours[step]);
  }
  const last = layer.colours.length - 1;
  const share = (value - layer.levels[0]) / (layer.levels.at(-1) - layer.levels[0]);
  const place = Math.min(Math.max(share, 0), 1) * last;
  const index = Math.min(Math.floor(place), last - 1);
  const [low, high] = [index, index + 1].map((stop) => rgb(layer.colours[stop]));
  return low.map((part, i) => part + (place - index) * (high[i] - part));
}

const formatValue = (layer, value, digits) =>
  layer.inMillivolts ? +(10 ** (value / 20 - 3)).toPrecision(3) : digits === undefined ? +value.toFixed(3) : value.toFixed(digits);

function paint(layer) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const image = new ImageData(width, height).data.fill(255);
  const colours = new Map([[0, null]]);
  layer.codes.forEach((code, i) => {
    if (!colours.has(code)) colours.set(code, colourOf(layer, valueOf(layer, code)));
    const colour = colours.get(code) ?? data.backdrop[data.ground[i] & 1];
    const light = ((data.ground[i] >> 1) + 1) / 64;
    for (let part = 0; part < 3; part++) image[4 * i + part] = colour[part] * light;
  });
  canvas.getContext("2d").putImageData(new ImageData(image, width), 0, 0);
  byId("picture").setAttribute("href", canvas.toDataURL());
}

function showColourKey(layer) {
  byId("about").textContent = layer.about + (layer.unit ? `, ${layer.unit}` : "");
  const ramp = element("div", "", "ramp");
  const ticks = element("div", "", "ticks");
  const levels = layer.levels;
  const count = layer.colours.length;
  const steps = layer.colours.map((colour, i) => `${colour} ${(100 * i) / count}% ${(100 * (i + 1)) / count}%`);
  ramp.style.background = `linear-gradient(to right, ${layer.stepped ? steps : layer.colours})`;
  levels.forEach((level, i) => {
    const share = layer.stepped ? i / count : (level - levels[0]) / (levels.at(-1) - levels[0]);
    const tick = element("span", formatValue(layer, level));
    tick.style.left = `${100 * share}%`;
    if (levels.length < 9 || i % 2 === 0) ticks.append(tick);
  });
  byId("key").replaceChildren(...(layer.namesStations ? [] : [ramp, ticks]));
}

// The view: the column and row at the centre of the frame, and the zoom in screen pixels per unit of distance.

const view = { column: 0, row: 0, zoom: 1, chosen: -1, hidden: new Set() };
const frame = () => map.getBoundingClientRect();
const stretch = () => data.cell.map((size, axis) => size * view.zoom * (data.flip[axis] ? -1 : 1));
const fittingZoom = () =>
  Math.min(frame().width / columns / data.cell[0], frame().height / rows / data.cell[1]);

function cellAt(event) {
  const box = frame();
  const [across, down] = stretch();
  return [
    view.column + (event.clientX - box.left - box.width / 2) / across,
    view.row + (event.clientY - box.top - box.height / 2) / down,
  ];
}

function draw() {
  const box = frame();
  const [across, down] = stretch();
  const [left, top] = [box.width / 2 - view.column * across, box.height / 2 - view.row * down];
  byId("world").setAttribute("transform", `matrix(${across} 0 0 ${down} ${left} ${top})`);
  map.setAttribute("viewBox", `0 0 ${box.width} ${box.height}`);
  byId("sites").replaceChildren(...buildMarkersAndLabels(box, (column, row) => [left + column * across, top + row * down]));
}

// Markers and labels. Each label takes the first candidate position where it overlaps no other.

const textMeasurer = document.createElement("canvas").getContext("2d");

function buildMarkersAndLabels(box, toScreen) {
  const nodes = [];
  const occupied = [];
  const isFree = ([x, y, w, h], clearance = 0) =>
    x > w && y > h && x < box.width - w && y < box.height - h &&
    occupied.every(([u, v, a, b]) => Math.abs(x - u) >= w + a + clearance || Math.abs(y - v) >= h + b + clearance);
  const label = (text, kind, placesFor, clearance) => {
    textMeasurer.font = `${kind === "site" ? "600 12" : "11"}px system-ui, sans-serif`;
    const half = textMeasurer.measureText(text).width / 2 + 2;
    const spot = placesFor(half).map(([x, y]) => [x, y, half, 8]).find((candidate) => isFree(candidate, clearance));
    if (!spot) return false;
    occupied.push(spot);
    return nodes.push(Object.assign(svgElement("text", { x: spot[0], y: spot[1] + 4, class: kind }), { textContent: text }));
  };
  const around = (x, y, gap) => (half) => [[x + half + gap, y], [x - half - gap, y], [x, y - 8 - gap], [x, y + 8 + gap]];

  const power = 10 ** Math.floor(Math.log10(130 / view.zoom));
  const length = power * [5, 2, 1].find((digit) => digit * power * view.zoom <= 130.1);
  const bar = length * view.zoom;
  const foot = box.height - 12;
  nodes.push(svgElement("path", { d: `M12,${foot - 5}v5h${bar}v-5`, class: "scale" }));
  label(`${+length.toPrecision(1)} ${data.unit}`, "town", () => [[12 + bar / 2, foot - 9]]);
  occupied.push([12 + bar / 2, foot, bar / 2, 6], [25, 60, 25, 60]);

  const sites = data.sites
    .map(([name, column, row], index) => [name, ...toScreen(column, row), index])
    .filter(([, x, y, index]) => x > 0 && y > 0 && x < box.width && y < box.height && !view.hidden.has(index))
    .sort((a, b) => (b[3] === view.chosen) - (a[3] === view.chosen));
  for (const [name, x, y, index] of sites) {
    if (index === view.chosen) {
      nodes.push(svgElement("circle", { cx: x, cy: y, r: 11, class: "chosen" }));
      label(name.slice(0, 60), "site", around(x, y, 13));
    }
    nodes.push(svgElement("path", { d: `M${x},${y - 6}l5,9h-10z` }));
    occupied.push([x, y, 5, 5]);
  }
  const named = new Set();
  for (const [name, x, y, index] of sites.length > 60 ? [] : sites) {
    const key = `${name} ${x} ${y}`;
    if (name && index !== view.chosen && !named.has(key)) label(name.slice(0, 36), "site", around(x, y, 6));
    named.add(key);
  }
  for (const [text, spots] of data.tags) label(text, "tag", () => spots.map((spot) => toScreen(...spot)), 2);
  let towns = 0;
  for (const [name, column, row] of data.towns) {
    const [x, y] = toScreen(column, row);
    if (towns < 35 && isFree([x, y, 4, 4]) && label(name, "town", around(x, y, 3), 10)) {
      nodes.push(svgElement("circle", { cx: x, cy: y, r: 2 }));
      occupied.push([x, y, 2, 2]);
      towns++;
    }
  }
  return nodes;
}

function zoomBy(factor, [column, row] = [view.column, view.row]) {
  const zoom = Math.min(Math.max(view.zoom * factor, fittingZoom() / 2), fittingZoom() * 200);
  view.column = column + ((view.column - column) * view.zoom) / zoom;
  view.row = row + ((view.row - row) * view.zoom) / zoom;
  view.zoom = zoom;
  draw();
}

function panBy(x, y) {
  view.column -= x / stretch()[0];
  view.row -= y / stretch()[1];
  draw();
}

function showAll() {
  Object.assign(view, { column: columns / 2, row: rows / 2, zoom: fittingZoom() });
  draw();
}

// The position and values under the cursor

function positionText(column, row) {
  const last = data.nodes - 1;
  const [u, v] = [(column / columns) * last, (row / rows) * last];
  const [j, i] = [Math.min(Math.floor(u), last - 1), Math.min(Math.floor(v), last - 1)];
  const [x, y, z] = [0, 1, 2].map((part) => {
    const at = (down, across) => data.directions[3 * ((i + down) * data.nodes + j + across) + part];
    const along = (down) => at(down, 0) + (u - j) * (at(down, 1) - at(down, 0));
    return along(0) + (v - i) * (along(1) - along(0));
  });
  const text = (angle, signs) => `${Math.abs((angle * 180) / Math.PI).toFixed(3)}° ${signs[+(angle < 0)]}`;
  return `${text(Math.atan2(z, Math.hypot(x, y)), "NS")}, ${text(Math.atan2(y, x), "EW")}`;
}

function readOut([column, row]) {
  if (column < 0 || row < 0 || column >= columns || row >= rows) return;
  const index = Math.floor((row / rows) * height) * width + Math.floor((column / columns) * width);
  const lines = data.layers.map((layer) => {
    const value = valueOf(layer, layer.codes[index]);
    if (!layer.codes[index]) return [layer.label, "–"];
    if (layer.namesStations) return [layer.label, value ? data.stationNames[value] || value : "none"];
    return [layer.label, `${formatValue(layer, value, layer.step === 1 ? 0 : 1)} ${layer.unit}`];
  });
  lines.unshift(["Place", positionText(column, row)]);
  byId("readout").replaceChildren(...lines.flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
}

// Start

showColourKey(data.layers[data.first]);
showAll();
data.ground = await unpack(data.ground);
for (const layer of data.layers) layer.codes = await unpack(layer.codes);
byId("layer").append(...data.layers.map((layer) => element("option", layer.label)));
byId("layer").selectedIndex = data.first;
byId("layer").onchange = (event) => [paint, showColourKey].forEach((step) => step(data.layers[event.target.selectedIndex]));
byId("zoom-in").onclick = () => zoomBy(1.6);
byId("zoom-out").onclick = () => zoomBy(1 / 1.6);
byId("zoom-all").onclick = showAll;

let dragEvent = null;
map.onpointerdown = (event) => {
  dragEvent = event;
  map.setPointerCapture(event.pointerId);
  readOut(cellAt(event));
};
map.onpointerup = map.onpointercancel = () => (dragEvent = null);
map.onpointermove = (event) => {
  if (dragEvent?.pointerId === event.pointerId) {
    panBy(event.clientX - dragEvent.clientX, event.clientY - dragEvent.clientY);
    dragEvent = event;
  }
  readOut(cellAt(event));
};
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(event.deltaY < 0 ? 1.25 : 0.8, cellAt(event));
}, { passive: false });
map.onkeydown = (event) => {
  const pan = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
  const zoom = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 }[event.key];
  if (pan) panBy(...pan);
  if (zoom) zoomBy(zoom);
  if (pan || zoom) event.preventDefault();
};
window.onresize = () => matchMedia("print").matches || draw();
document.addEventListener("sites-hidden", (event) => {
  view.hidden = new Set(event.detail);
  draw();
});
document.addEventListener("site-chosen", (event) => {
  const [, column, row] = data.sites[(view.chosen = event.detail)];
  const isOnMap = column >= 0 && row >= 0 && column <= columns && row <= rows;
  const away = 2.3 * Math.max(Math.abs(column / columns - 0.5), Math.abs(row / rows - 0.5));
  if (isOnMap) Object.assign(view, { column, row, zoom: Math.max(view.zoom, 4 * fittingZoom()) });
  else Object.assign(view, { column: columns / 2, row: rows / 2, zoom: fittingZoom() / Math.max(away, 1) });
  draw();
  map.scrollIntoView({ block: "nearest", behavior: "smooth" });
});
paint(data.layers[data.first]);
document.body.dataset.ready = "yes";
