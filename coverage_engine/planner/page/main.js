// The planner's state, and what each action does to it. The browser keeps it across reloads.

import { Refusal, ask, oneAtATime, post, unpacked } from "./asking.js";
import { byId, element, figures, table } from "./elements.js";
import * as form from "./form.js";
import * as view from "./map.js";

const { map, site } = view;
const TYPING_MS = 300;
history.replaceState(null, "", "/");
const start = await ask("start");
const starting = Object.fromEntries(start.fields.map((field) => [field.name, field.start]));
const signature = JSON.stringify([starting, start.list]);
const saved = JSON.parse(localStorage.getItem("planner"));
const state = saved?.signature === signature ? saved : { signature, form: { ...starting, list: start.list }, pinned: null };
let [stations, version, typing, pointed] = [[], 0, null, null];

const remember = () => localStorage.setItem("planner", JSON.stringify(state));
const hint = (text) => (byId("hint").textContent = text);
const readAt = (spot) => (byId("readout").textContent = view.valuesAt((pointed = spot)));
const isPlaced = () => map.hasLayer(site);
const refused = (field) => (error) => {
  if (!(error instanceof Refusal)) throw error;
  form.complain(Object.assign(error, field ? { field } : {}));
};

function set(values, isDraft = false) {
  Object.assign(state.form, values);
  form.fill(values);
  update(isDraft);
}

// The picture. Questions go one at a time, so an answer is never older than the one on show.

function update(isDraft = false) {
  clearTimeout(typing);
  remember();
  for (const id of ["harm", "channels"]) if (id === "harm" || channelsAreFor !== withoutFrequency()) byId(id).replaceChildren();
  if ([state.form.lat, state.form.lon].every((each) => (each ?? "") === "")) return;
  document.body.dataset.quality = "stale";
  redraw(structuredClone(state.form), isDraft, ++version);
}

const redraw = oneAtATime(async (asked, draft, number) => {
  const slow = setTimeout(() => hint("Working…"), 700);
  try {
    const found = unpacked(await ask("live", { form: asked, draft, pinned: state.pinned }));
    const isLatest = number === version;
    if (isLatest && !draft) place(+asked.lat, +asked.lon);
    if (isLatest) form.complain(null);
    view.show(found);
    if (pointed) readAt(pointed);
    if (isLatest && !draft && !(state.isFramed && map.getBounds().contains(site.getLatLng()))) {
      view.showAll();
      state.isFramed = true;
    }
    tell(found);
    remember();
    document.body.dataset.quality = draft ? "draft" : isLatest ? "full" : "stale";
    document.body.dataset.pictures = +(document.body.dataset.pictures ?? 0) + 1;
  } catch (error) {
    if (number === version) refused()(error);
  } finally {
    clearTimeout(slow);
    hint(isPlaced() && !state.hasDragged ? "Drag the site. Click elsewhere for a path's profile." : "");
  }
});

function tell(found) {
  byId("found").hidden = byId("fit").hidden = false;
  byId("welcome").hidden = true;
  byId("found").dataset.areaKm2 = found.areaKm2;
  byId("judged-by").textContent = found.criterion;
  byId("headlines").replaceChildren(...figures(found.headlines));
  byId("change").replaceChildren(...figures(found.change?.headlines ?? []));
  byId("unpin").hidden = byId("back").hidden = !state.pinned;
  byId("among").hidden = !found.limiting;
  if (found.limiting) byId("limiting").replaceChildren(table({ ...found.limiting, rows: found.limiting.rows.slice(0, 5), more: found.interferers.length > 5 && found.interferers.length - 5 }));
  showNotes(found);
  byId("credits").textContent = `${found.credits.join(" ")} The map is by Leaflet.`;
}

/** The warnings come first in `assumptions`. They are shown, and the other notes are folded away. */
function showNotes({ assumptions, warningCount }) {
  const count = warningCount ?? assumptions.length;
  const groups = { warnings: assumptions.slice(0, count), information: assumptions.slice(count) };
  for (const [id, notes] of Object.entries(groups)) {
    byId(id).hidden = !notes.length;
    byId(id).querySelector("ul").replaceChildren(...notes.map((note) => element("li", {}, note)));
  }
  byId("information").querySelector("summary").textContent = `Other assumptions (${groups.information.length})`;
}

// The site

function place(lat, lon) {
  site.setLatLng([lat, view.inView(lon)]).addTo(map);
  site.getElement().onkeydown = nudge;
}

function moveTo(spot, isDraft = false) {
  closeProfile();
  set({ lat: +spot.lat.toFixed(4), lon: +spot.wrap().lng.toFixed(4) }, isDraft);
}

function nudge(event) {
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (!way) return;
  event.preventDefault();
  event.stopPropagation();
  const point = map.latLngToContainerPoint(site.getLatLng()).add(L.point(way).multiplyBy(event.shiftKey ? 40 : 8));
  site.setLatLng(map.containerPointToLatLng(point));
  map.panInside(site.getLatLng(), { padding: [40, 40] });
  moveTo(site.getLatLng(), true);
  typing = setTimeout(update, TYPING_MS);
}

site.on("drag", () => moveTo(site.getLatLng(), (state.hasDragged = true)));
site.on("dragend", () => moveTo(site.getLatLng()));
map.on("click", (event) => clicked(event.latlng));
map.on("mousemove", (event) => readAt(event.latlng));
map.on("moveend", () => {
  state.view = [map.getCenter(), map.getZoom()];
  if (document.activeElement === byId("map")) readAt(map.getCenter());
  remember();
});
byId("map").addEventListener("keydown", (event) => event.key === "Enter" && event.target === byId("map") && clicked(map.getCenter()));

function clicked(spot) {
  if (isPlaced()) return showProfile((state.path = spot));
  place(spot.lat, spot.lng);
  moveTo(spot);
}

// A path's profile

const showProfile = oneAtATime(async (spot) => {
  const end = L.latLng(spot);
  const picture = await ask("profile", { form: state.form, lat: end.lat, lon: end.wrap().lng }).catch(refused("none"));
  if (!picture || state.path !== spot) return;
  URL.revokeObjectURL(byId("profile-picture").src);
  byId("profile-picture").src = URL.createObjectURL(new Blob([picture], { type: "image/png" }));
  byId("profile-title").textContent = view.valuesAt(end).split(" · ").slice(0, 2).join(" · ");
  byId("profile").hidden = false;
  view.showPath(end);
  remember();
});

function closeProfile() {
  byId("profile").hidden = true;
  view.showPath((state.path = null));
  remember();
}

byId("fit").onclick = () => view.showAll();
byId("close").onclick = closeProfile;
byId("move").onclick = () => moveTo(L.latLng(state.path));
document.addEventListener("keydown", (event) => event.key === "Escape" && closeProfile());

// The form

form.build(start.fields, (field, isFinished) => {
  const value = form.valueOf(field.name);
  const isWaiting = value !== String(state.form[field.name] ?? "") || typing;
  if (field.name === "antenna" && value === "from a file") return byId("antenna-file").click();
  state.form[field.name] = value;
  const cleared = Object.fromEntries(value === "" ? [] : field.excludes.map((name) => [name, ""]));
  Object.assign(state.form, cleared);
  form.fill(cleared);
  if (field.name === "time") followPeriod(value);
  clearTimeout(typing);
  typing = null;
  const go = () => {
    typing = null;
    update();
    if (state.path) showProfile(state.path);
  };
  if (isFinished) return isWaiting && go();
  // Whatever is on show or on its way is no longer the form's.
  version++;
  if (document.body.dataset.quality) document.body.dataset.quality = "stale";
  typing = setTimeout(go, TYPING_MS);
});

/** A listed station may have other figures for the other period. */
function followPeriod(time) {
  const own = stations[state.form.listed];
  const isTwin = (each) => each.name === own.name && each.frequency_khz === own.frequency_khz && each.period === time;
  const twin = own && own.period !== "all" && +state.form.emrp_kw === own.emrp_kw ? stations.findIndex(isTwin) : -1;
  if (twin >= 0) adopt(twin, +state.form.lat === own.lat && +state.form.lon === own.lon ? [] : ["lat", "lon"]);
}

// Lists and antennas

function adopt(index, kept = []) {
  const own = Object.entries(stations[index]).filter(([name]) => name !== "period" && !kept.includes(name));
  Object.assign(state.form, Object.fromEntries(own), { listed: (byId("pick").value = index) });
  form.fill(state.form);
}

function pick(index) {
  closeProfile();
  if (index === "") return set(asNew());
  adopt(+index);
  followPeriod(state.form.time);
  update();
}

const asNew = () => ({ listed: null, ...(state.form.antenna === "as listed" ? { antenna: starting.antenna, name: starting.name, network: "" } : {}) });

async function showList(key) {
  const found = key ? await ask("list", { key }) : { stations: [], notes: [] };
  stations = found.stations;
  byId("list-name").textContent = key ? [`${found.name}: ${stations.length} stations.`, ...found.notes].join(" ") : "";
  byId("unload").hidden = byId("pick").hidden = !key;
  const name = (each) => `${each.name}, ${each.frequency_khz} kHz${each.period === "all" ? "" : `, ${each.period}`}`;
  byId("pick").replaceChildren(new Option("A new station", ""), ...stations.map((each, i) => new Option(name(each), i)));
  byId("pick").value = state.form.listed ?? "";
  view.showStations(stations, pick);
}

async function upload(input, query = {}) {
  const [file] = input.files;
  if (file.size > start.mostUploadBytes) {
    throw new Refusal(`${file.name} is over ${start.mostUploadBytes / 1e6} MB; name it when you start the planner.`);
  }
  return (await post(`upload?${new URLSearchParams({ name: file.name, ...query })}`, file).finally(() => (input.value = ""))).key;
}

byId("load").onclick = () => byId("list-file").click();
byId("list-file").onchange = (event) =>
  upload(event.target).then(async (key) => {
    Object.assign(state.form, asNew());
    await showList(key);
    form.complain(null);
    if (!isPlaced()) view.showList();
    set({ ...state.form, list: key });
  }).catch(refused("list"));
byId("unload").onclick = () => showList(null).then(() => set({ ...asNew(), list: null }));
byId("pick").onchange = (event) => pick(event.target.value);
byId("antenna-file").oncancel = () => form.fill({ antenna: state.form.antenna });
byId("antenna-file").onchange = (event) =>
  upload(event.target, { antenna: 1 })
    .then((key) => set({ antenna: "from a file", antenna_file: key }))
    .catch((error) => (form.fill({ antenna: state.form.antenna }), refused("antenna")(error)));

// Slower questions. An answer is dropped if the form has changed meanwhile.

let channelsAreFor = null;
const withoutFrequency = () => JSON.stringify({ ...state.form, frequency_khz: 0 });

function slow(name, shown) {
  byId(`ask-${name}`).onclick = async () => {
    const number = version;
    byId(name).replaceChildren(element("p", { className: "quiet" }, "Working…"));
    const found = await ask(name, { form: state.form }).catch(refused("none"));
    if (number !== version) return;
    byId(name).replaceChildren(...(found ? shown(found) : []));
    byId(name).scrollIntoView({ block: "nearest" });
  };
}

slow("harm", (found) => [
  element("h2", {}, "Whom it harms"),
  element("p", {}, found.verdict),
  element("dl", {}, ...figures(found.headlines)),
  table(found),
]);
slow("channels", (found) => {
  channelsAreFor = withoutFrequency();
  const take = (text, row) => element("button", { onclick: () => set({ frequency_khz: found.frequencies[row] }) }, text);
  return [element("h2", {}, `Best channels by ${state.form.time}`), table({ ...found, more: 0 }, take)];
});

// Pins and downloads

function pin(kept) {
  state.pinned = kept;
  update();
}

byId("pin").onclick = () => document.body.dataset.quality === "full" && pin(structuredClone(state.form));
byId("unpin").onclick = () => (pin(null), byId("pin").focus());
byId("back").onclick = async () => {
  state.form = structuredClone(state.pinned);
  await showList(state.form.list).catch(refused("list"));
  set(state.form);
};
byId("format").append(...Object.entries(start.formats).map(([name, text]) => new Option(text, name)));
byId("save").onclick = async () => {
  const format = byId("format").value;
  byId("save").textContent = "Saving…";
  const content = await ask("save", { form: state.form, format }).catch(refused());
  byId("save").textContent = "Save";
  if (!content) return;
  const stem = String(state.form.name || "station").replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 40);
  const link = element("a", { href: URL.createObjectURL(new Blob([content])), download: `${stem}-${format}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
};
byId("reset").onclick = () => {
  localStorage.removeItem("planner");
  location.reload();
};

// Start

form.fill(state.form);
const hasView = Boolean(state.view);
map.setView(...(state.view ?? [[30, 10], 2]));
await showList(state.form.list).catch((error) => {
  byId("unload").hidden = false;
  refused("list")(error);
});
if (!hasView && stations.length) view.showList();
hint("Click the map to place a station, or load a list.");
update();
if (state.path) showProfile(state.path);
document.body.dataset.ready = "yes";
