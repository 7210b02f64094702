const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = byId("map");
const [columns, rows] = data.size;
const [width, height] = data.pixels;
const BACKDROP = [[247, 250, 252], [230, 228, 223]];

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function svgElement(tag, attributes) {
  const made = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// Layers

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
  const last = layer.colours.length - 1;
  const share = (value - layer.levels[0]) / (layer.levels.at(-1) - layer.levels[0]);
  const place = Math.min(Math.max(share, 0), 1) * last;
  const index = Math.min(Math.floor(place), last - 1);
  const [low, high] = [index, index + 1].map((each) => rgb(layer.colours[each]));
  return low.map((part, i) => part + (place - index) * (high[i] - part));
}

function show(layer) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const image = new ImageData(width, height).data.fill(255);
  const colours = new Map([[0, null]]);
  layer.codes.forEach((code, i) => {
    if (!colours.has(code)) colours.set(code, colourOf(layer, valueOf(layer, code)));
    image.set(colours.get(code) ?? BACKDROP[data.land[i]], 4 * i);
  });
  canvas.getContext("2d").putImageData(new ImageData(image, width), 0, 0);
  byId("picture").setAttribute("href", canvas.toDataURL());
  byId("about").textContent = layer.about + (layer.unit ? `, ${layer.unit}` : "");
  const ramp = element("div", "", "ramp");
  const ticks = element("div", "", "ticks");
  ramp.style.background = `linear-gradient(to right, ${layer.colours})`;
  ticks.append(...layer.levels.map((level) => element("span", level)));
  byId("key").replaceChildren(...(layer.namesStations ? [] : [ramp, ticks]));
}

// The view: the cell at the middle of the frame, and screen pixels to a kilometre.

const view = { column: 0, row: 0, zoom: 1 };
const frame = () => map.getBoundingClientRect();
const stretch = () => data.cellKm.map((km, axis) => km * view.zoom * (data.flip[axis] ? -1 : 1));
const fittingZoom = () =>
  Math.min(frame().width / columns / data.cellKm[0], frame().height / rows / data.cellKm[1]);

function cellAt(event) {
  const [box, [across, down]] = [frame(), stretch()];
  return [
    view.column + (event.clientX - box.left - box.width / 2) / across,
    view.row + (event.clientY - box.top - box.height / 2) / down,
  ];
}

function draw() {
  const [box, [across, down]] = [frame(), stretch()];
  const [left, top] = [box.width / 2 - view.column * across, box.height / 2 - view.row * down];
  byId("world").setAttribute("transform", `matrix(${across} 0 0 ${down} ${left} ${top})`);
  const visible = data.sites
    .map(([name, column, row]) => [name, left + column * across, top + row * down])
    .filter(([, x, y]) => x > 0 && y > 0 && x < box.width && y < box.height);
  const named = [];
  byId("sites").replaceChildren(...visible.flatMap(([name, x, y]) => {
    const marker = svgElement("path", { d: `M${x},${y - 6}l5,9h-10z` });
    const crowded = named.some(([u, v]) => Math.abs(u - x) < 170 && Math.abs(v - y) < 16);
    if (crowded || visible.length > 40) return [marker];
    named.push([x, y]);
    return [marker, Object.assign(svgElement("text", { x: x + 8, y: y + 3 }), { textContent: name })];
  }));
  const power = 10 ** Math.floor(Math.log10(130 / view.zoom));
  const km = power * [5, 2, 1].find((each) => each * power * view.zoom <= 130.1);
  byId("scale").textContent = `${+km.toPrecision(1)} km`;
  byId("scale").style.width = `${km * view.zoom}px`;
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

// What lies under the cursor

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
    if (layer.namesStations) return [layer.label, value ? data.sites[value - 1][0] || value : "none"];
    return [layer.label, `${value.toFixed(layer.step === 1 ? 0 : 1)} ${layer.unit}`];
  });
  lines.unshift(["Place", positionText(column, row)]);
  byId("readout").replaceChildren(...lines.flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
}

// Start

data.land = await unpack(data.land);
for (const layer of data.layers) layer.codes = await unpack(layer.codes);
byId("picture").setAttribute("width", columns);
byId("picture").setAttribute("height", rows);
byId("layer").append(...data.layers.map((layer) => element("option", layer.label)));
byId("layer").selectedIndex = data.first;
byId("layer").onchange = (event) => show(data.layers[event.target.selectedIndex]);
byId("zoom-in").onclick = () => zoomBy(1.6);
byId("zoom-out").onclick = () => zoomBy(1 / 1.6);
byId("zoom-all").onclick = showAll;

let held = null;
map.onpointerdown = (event) => {
  held = event;
  map.setPointerCapture(event.pointerId);
  readOut(cellAt(event));
};
map.onpointerup = map.onpointercancel = () => (held = null);
map.onpointermove = (event) => {
  if (held?.pointerId === event.pointerId) {
    panBy(event.clientX - held.clientX, event.clientY - held.clientY);
    held = event;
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
window.onresize = draw;
show(data.layers[data.first]);
showAll();
document.body.dataset.ready = "yes";
