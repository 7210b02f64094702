// The map and its layers.

import { ask, oneAtATime } from "./asking.js";
import { byId, element } from "./elements.js";

const NO_DATA = -32768;
export const map = L.map("map", { minZoom: 2, maxZoom: 13, attributionControl: false, doubleClickZoom: false, preferCanvas: true });
L.tileLayer("/tiles/{z}/{x}/{y}.png", { updateWhenZooming: false }).addTo(map);
map.createPane("field");
const scales = { km: L.control.scale({ imperial: false }), mi: L.control.scale({ metric: false }) };
scales.km.addTo(map);

const canvas = element("canvas");
const lines = L.SVG.create("svg");
const nowhere = [[0, 0], [0, 0]];
const overlays = [
  L.svgOverlay(canvas, nowhere, { pane: "field" }).addTo(map),
  L.svgOverlay(lines, nowhere, { className: "lines" }).addTo(map),
];
lines.setAttribute("preserveAspectRatio", "none");
const [changes, listed, marks, labels, path] = Array.from({ length: 5 }, () => L.layerGroup().addTo(map));
export const site = L.marker([0, 0], {
  icon: L.divIcon({ className: "site", iconSize: [20, 20] }),
  title: "The site. Drag it, or use the arrow keys.",
  draggable: true,
  autoPan: true,
  zIndexOffset: 1000,
});
let shown = null; // the study on the map
let towns = [];

/** Shift a longitude by multiples of 360° to the copy of the world map that is nearest to `near`. */
export const inView = (lon, near = map.getCenter().lng) => lon + 360 * Math.round((near - lon) / 360);
const project = (place) => map.project(place, 0);

/** Colour the canvas by field strength. Pixels outside the service area are mostly transparent. */
function paint({ side, field, margin, shades, stepDb }) {
  const image = new ImageData(side, side);
  const pixels = new Uint32Array(image.data.buffer);
  const colours = Uint32Array.from(shades.colours);
  const gain = stepDb / shades.step;
  const offset = -shades.from / shades.step;
  for (let i = 0; i < pixels.length; i++) {
    if (field[i] === NO_DATA) continue;
    const colour = colours[Math.min(Math.max((field[i] * gain + offset) | 0, 0), colours.length - 1)];
    pixels[i] = margin[i] < 0 ? colour & 0x47ffffff : colour;
  }
  canvas.width = canvas.height = side;
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** Draw a study: its field strength, contours, gained and lost areas, interferers and colour key. */
export function show(study) {
  const [[south, west], [north, east]] = study.bounds;
  const turn = inView((west + east) / 2, site.getLatLng().lng) - (west + east) / 2;
  shown = { ...study, box: L.latLngBounds([south, west + turn], [north, east + turn]) };
  paint(study);
  lines.setAttribute("viewBox", `0 0 ${study.side} ${study.side}`);
  lines.replaceChildren(...[study.contours.flat(), study.edge].map((runs, isEdge) => {
    const svgPath = L.SVG.create("path");
    svgPath.setAttribute("d", runs.map((run) => `M${run.join(" ")}`).join(""));
    svgPath.setAttribute("class", isEdge ? "edge" : "");
    return svgPath;
  }));
  for (const overlay of overlays) overlay.setBounds(shown.box);
  changes.clearLayers();
  for (const [kind, color] of study.change ? [["gained", "#0a84ff"], ["lost", "#1d2733"]] : []) {
    const coordsToLatLng = ([lon, lat]) => L.latLng(lat, inView(lon, site.getLatLng().lng));
    changes.addLayer(L.geoJSON(study.change[kind], { coordsToLatLng, interactive: false, style: { color, weight: 1, fillOpacity: 0.45 } }));
  }
  marks.clearLayers();
  for (const [lat, lon] of study.interferers ?? []) {
    marks.addLayer(L.circleMarker([lat, inView(lon)], { radius: 8, color: "#c21626", weight: 2, fill: false, interactive: false }));
  }
  for (const [unit, scale] of Object.entries(scales)) (unit === "mi") === (study.unit === "mi") ? scale.addTo(map) : scale.remove();
  byId("key").replaceChildren(element("b", {}, study.inMillivolts ? "mV/m" : "dB(µV/m)"), ...study.key.toReversed().flatMap(([text, colour]) => {
    const swatch = element("span");
    swatch.style.background = colour;
    return [swatch, element("span", {}, text)];
  }));
  drawLabels();
}

export const showAll = () => map.fitBounds(shown.box, { animate: false });

/** Return the position, field strength and margin at a place as text. */
export function valuesAt(place) {
  const degrees = (value, signs) => `${Math.abs(value).toFixed(3)}° ${signs[+(value < 0)]}`;
  const words = [`${degrees(place.lat, "NS")}, ${degrees(place.wrap().lng, "EW")}`];
  if (shown?.box.contains(place)) {
    const [corner, other] = [project(shown.box.getNorthWest()), project(shown.box.getSouthEast())];
    const { x, y } = project(place).subtract(corner).unscaleBy(other.subtract(corner)).multiplyBy(shown.side).floor();
    const [field, margin] = [shown.field, shown.margin].map((values) => values[y * shown.side + x]);
    if (field > NO_DATA) {
      const dbuvm = field * shown.stepDb;
      words.push(`${dbuvm.toFixed(1)} dB(µV/m)`, `${+(10 ** (dbuvm / 20 - 3)).toPrecision(3)} mV/m`);
      words.push(`margin ${(margin * shown.stepDb).toFixed(1)} dB`);
    }
  }
  return words.join(" · ");
}

export function showStations(stations, onPick) {
  listed.clearLayers();
  stations.forEach((station, index) => {
    const markerStyle = { radius: 4, color: "#1d2733", weight: 1, fillColor: "white", fillOpacity: 1, bubblingMouseEvents: false };
    const marker = L.circleMarker([station.lat, inView(station.lon, stations[0].lon)], markerStyle).on("click", () => onPick(index));
    listed.addLayer(marker.bindTooltip(() => element("span", {}, `${station.name}, ${station.frequency_khz} kHz`)));
  });
}

export const showList = () => map.fitBounds(L.featureGroup(listed.getLayers()).getBounds(), { maxZoom: 8, animate: false });

export function showPath(end) {
  path.clearLayers();
  if (end) path.addLayer(L.circleMarker(end, { radius: 5, color: "#174a7c", fillOpacity: 1, interactive: false }));
  if (end) path.addLayer(L.polyline([site.getLatLng(), end], { color: "#174a7c", weight: 1.5, dashArray: "5 4", interactive: false }));
}

/** Label the contours and the towns, omitting any label that would overlap another. */
function drawLabels() {
  labels.clearLayers();
  const size = map.getSize();
  const occupied = [[map.latLngToContainerPoint(site.getLatLng()).subtract([10, 0]), 20]];
  const placeLabel = (text, kind, place) => {
    const at = map.latLngToContainerPoint(place);
    const width = 12 + 6.5 * text.length;
    const isClear = ([other, wide]) => Math.abs(other.y - at.y) > 22 || at.x > other.x + wide + 8 || other.x > at.x + width + 8;
    if (at.x < 0 || at.y < 8 || at.x > size.x - width || at.y > size.y - 8 || !occupied.every(isClear)) return false;
    const icon = L.divIcon({ className: `label ${kind}`, html: element("span", {}, text), iconSize: [width, 14], iconAnchor: [kind === "town" ? 3 : 9, 7] });
    labels.addLayer(L.marker(place, { icon, interactive: false, keyboard: false }));
    return occupied.push([at, width]);
  };
  shown?.contours.forEach(([run], level) => {
    const [corner, other] = [project(shown.box.getNorthWest()), project(shown.box.getSouthEast())];
    for (let i = 0; run?.length > 60 && i < run.length; i += 2 * Math.ceil(run.length / 24)) {
      const place = L.point(run[i], run[i + 1]).divideBy(shown.side).scaleBy(other.subtract(corner)).add(corner);
      if (placeLabel(shown.key[level][0], "level", map.unproject(place, 0))) break;
    }
  });
  for (const [name, lat, lon] of towns) occupied.length < 45 && placeLabel(name, "town", [lat, lon]);
}

map.on("moveend", oneAtATime(async () => {
  const box = map.getBounds();
  const view = { west: box.getWest(), east: box.getEast(), south: Math.max(box.getSouth(), -86), north: Math.min(box.getNorth(), 86) };
  ({ towns } = await ask("towns", view).catch(() => ({ towns })));
  drawLabels();
}));
