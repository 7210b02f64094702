// The planner's state, and the actions that change it. The state is saved in localStorage.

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
let stations = [];
let version = 0; // increases with each change to the form, so that outdated replies can be recognised
let typingTimer = null;
let cursorPosition = null;

const saveState = () => localStorage.setItem("planner", JSON.stringify(state));
const hint = (text) => (byId("hint").textContent = text);
const readAt = (spot) => (byId("readout").textContent = view.valuesAt((cursorPosition = spot)));
const isPlaced = () => map.hasLayer(site);
const showRefusal = (field) => (error) => {
  if (!(error instanceof Refusal)) throw error;
  form.complain(Object.assign(error, field ? { field } : {}));
};

function set(values, isDraft = false) {
  Object.assign(state.form, values);
  form.fill(values);
  update(isDraft);
}

// The live map. Requests are sent one at a time, so a reply is never older than the one displayed.

function update(isDraft = false) {
  clearTimeout(typingTimer);
  saveState();
  for (const id of ["harm", "channels"]) if (id === "harm" || channelsAreFor !== withoutFrequency()) byId(id).replaceChildren();
  if ([state.form.lat, state.form.lon].every((value) => (value ?? "") === "")) return;
  document.body.dataset.quality = "stale";
  redraw(structuredClone(state.form), isDraft, ++version);
}

const redraw = oneAtATime(async (submitted, draft, requestVersion) => {
  const slowHintTimer = setTimeout(() => hint("Working…"), 700);
  try {
    const study = unpacked(await ask("live", { form: submitted, draft, pinned: state.pinned }));
    const isLatest = requestVersion === version;
    if (isLatest && !draft) place(+submitted.lat, +submitted.lon);
    if (isLatest) form.complain(null);
    view.show(study);
    if (cursorPosition) readAt(cursorPosition);
    if (isLatest && !draft && !(state.isFramed && map.getBounds().contains(site.getLatLng()))) {
      view.showAll();
      state.isFramed = true;
    }
    showResults(study);
    saveState();
    document.body.dataset.quality = draft ? "draft" : isLatest ? "full" : "stale";
    document.body.dataset.pictures = +(document.body.dataset.pictures ?? 0) + 1;
  } catch (error) {
    if (requestVersion === version) showRefusal()(error);
  } finally {
    clearTimeout(slowHintTimer);
    hint(isPlaced() && !state.hasDragged ? "Drag the site. Click elsewhere for a path profile." : "");
  }
});

function showResults(study) {
  byId("found").hidden = byId("fit").hidden = false;
  byId("welcome").hidden = true;
  byId("found").dataset.areaKm2 = study.areaKm2;
  byId("judged-by").textContent = study.criterion;
  byId("headlines").replaceChildren(...figures(study.headlines));
  byId("change").replaceChildren(...figures(study.change?.headlines ?? []));
  byId("unpin").hidden = byId("back").hidden = !state.pinned;
  byId("among").hidden = !study.limiting;
  if (study.limiting) byId("limiting").replaceChildren(table({ ...study.limiting, rows: study.limiting.rows.slice(0, 5), more: study.interferers.length > 5 && study.interferers.length - 5 }));
  showNotes(study);
  byId("credits").textContent = `${study.credits.join(" ")} The map is by Leaflet.`;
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
  const direction = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (!direction) return;
  event.preventDefault();
  event.stopPropagation();
  const point = map.latLngToContainerPoint(site.getLatLng()).add(L.point(direction).multiplyBy(event.shiftKey ? 40 : 8));
  site.setLatLng(map.containerPointToLatLng(point));
  map.panInside(site.getLatLng(), { padding: [40, 40] });
  moveTo(site.getLatLng(), true);
  typingTimer = setTimeout(update, TYPING_MS);
}

site.on("drag", () => moveTo(site.getLatLng(), (state.hasDragged = true)));
site.on("dragend", () => moveTo(site.getLatLng()));
map.on("click", (event) => clicked(event.latlng));
map.on("mousemove", (event) => readAt(event.latlng));
map.on("moveend", () => {
  state.view = [map.getCenter(), map.getZoom()];
  if (document.activeElement === byId("map")) readAt(map.getCenter());
  saveState();
});
byId("map").addEventListener("keydown", (event) => event.key === "Enter" && event.target === byId("map") && clicked(map.getCenter()));

function clicked(spot) {
  if (isPlaced()) return showProfile((state.path = spot));
  place(spot.lat, spot.lng);
  moveTo(spot);
}

// The path profile

const showProfile = oneAtATime(async (spot) => {
  const end = L.latLng(spot);
  const picture = await ask("profile", { form: state.form, lat: end.lat, lon: end.wrap().lng }).catch(showRefusal("none"));
  if (!picture || state.path !== spot) return;
  URL.revokeObjectURL(byId("profile-picture").src);
  byId("profile-picture").src = URL.createObjectURL(new Blob([picture], { type: "image/png" }));
  byId("profile-title").textContent = view.valuesAt(end).split(" · ").slice(0, 2).join(" · ");
  byId("profile").hidden = false;
  view.showPath(end);
  saveState();
});

function closeProfile() {
  byId("profile").hidden = true;
  view.showPath((state.path = null));
  saveState();
}

byId("fit").onclick = () => view.showAll();
byId("close").onclick = closeProfile;
byId("move").onclick = () => moveTo(L.latLng(state.path));
document.addEventListener("keydown", (event) => event.key === "Escape" && closeProfile());

// The form

form.build(start.fields, (field, isFinished) => {
  const value = form.valueOf(field.name);
  const isWaiting = value !== String(state.form[field.name] ?? "") || typingTimer;
  if (field.name === "antenna" && value === "from a file") return byId("antenna-file").click();
  state.form[field.name] = value;
  const cleared = Object.fromEntries(value === "" ? [] : field.excludes.map((name) => [name, ""]));
  Object.assign(state.form, cleared);
  form.fill(cleared);
  if (field.name === "time") followPeriod(value);
  clearTimeout(typingTimer);
  typingTimer = null;
  const submit = () => {
    typingTimer = null;
    update();
    if (state.path) showProfile(state.path);
  };
  if (isFinished) return isWaiting && submit();
  // The displayed result, and any reply still to come, no longer match the form.
  version++;
  if (document.body.dataset.quality) document.body.dataset.quality = "stale";
  typingTimer = setTimeout(submit, TYPING_MS);
});

/** Switch to the listed station's row for `time`, if it has separate rows for day and night. */
function followPeriod(time) {
  const station = stations[state.form.listed];
  const isTwin = (other) => other.name === station.name && other.frequency_khz === station.frequency_khz && other.period === time;
  const twin = station && station.period !== "all" && +state.form.emrp_kw === station.emrp_kw ? stations.findIndex(isTwin) : -1;
  if (twin >= 0) fillFromList(twin, +state.form.lat === station.lat && +state.form.lon === station.lon ? [] : ["lat", "lon"]);
}

// Lists and antennas

function fillFromList(index, keptFields = []) {
  const values = Object.entries(stations[index]).filter(([name]) => name !== "period" && !keptFields.includes(name));
  Object.assign(state.form, Object.fromEntries(values), { listed: (byId("pick").value = index) });
  form.fill(state.form);
}

function pick(index) {
  closeProfile();
  if (index === "") return set(newStationValues());
  fillFromList(+index);
  followPeriod(state.form.time);
  update();
}

const newStationValues = () => ({ listed: null, ...(state.form.antenna === "as listed" ? { antenna: starting.antenna, name: starting.name, network: "" } : {}) });

async function showList(key) {
  const list = key ? await ask("list", { key }) : { stations: [], notes: [] };
  stations = list.stations;
  byId("list-name").textContent = key ? [`${list.name}: ${stations.length} stations.`, ...list.notes].join(" ") : "";
  byId("unload").hidden = byId("pick").hidden = !key;
  const name = (station) => `${station.name}, ${station.frequency_khz} kHz${station.period === "all" ? "" : `, ${station.period}`}`;
  byId("pick").replaceChildren(new Option("A new station", ""), ...stations.map((station, i) => new Option(name(station), i)));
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
    Object.assign(state.form, newStationValues());
    await showList(key);
    form.complain(null);
    if (!isPlaced()) view.showList();
    set({ ...state.form, list: key });
  }).catch(showRefusal("list"));
byId("unload").onclick = () => showList(null).then(() => set({ ...newStationValues(), list: null }));
byId("pick").onchange = (event) => pick(event.target.value);
byId("antenna-file").oncancel = () => form.fill({ antenna: state.form.antenna });
byId("antenna-file").onchange = (event) =>
  upload(event.target, { antenna: 1 })
    .then((key) => set({ antenna: "from a file", antenna_file: key }))
    .catch((error) => (form.fill({ antenna: state.form.antenna }), showRefusal("antenna")(error)));

// Slower studies. A reply is ignored if the form has changed since the request.

let channelsAreFor = null;
const withoutFrequency = () => JSON.stringify({ ...state.form, frequency_khz: 0 });

function bindStudyButton(name, render) {
  byId(`ask-${name}`).onclick = async () => {
    const requestVersion = version;
    byId(name).replaceChildren(element("p", { className: "quiet" }, "Working…"));
    const reply = await ask(name, { form: state.form }).catch(showRefusal("none"));
    if (requestVersion !== version) return;
    byId(name).replaceChildren(...(reply ? render(reply) : []));
    byId(name).scrollIntoView({ block: "nearest" });
  };
}

bindStudyButton("harm", (reply) => [
  element("h2", {}, "Interference to other stations"),
  element("p", {}, reply.verdict),
  element("dl", {}, ...figures(reply.headlines)),
  table(reply),
]);
bindStudyButton("channels", (reply) => {
  channelsAreFor = withoutFrequency();
  const channelButton = (text, row) => element("button", { onclick: () => set({ frequency_khz: reply.frequencies[row] }) }, text);
  return [element("h2", {}, `Best channels by ${state.form.time}`), table({ ...reply, more: 0 }, channelButton)];
});

// Pins and downloads

function pin(pinnedForm) {
  state.pinned = pinnedForm;
  update();
}

byId("pin").onclick = () => document.body.dataset.quality === "full" && pin(structuredClone(state.form));
byId("unpin").onclick = () => (pin(null), byId("pin").focus());
byId("back").onclick = async () => {
  state.form = structuredClone(state.pinned);
  await showList(state.form.list).catch(showRefusal("list"));
  set(state.form);
};
byId("format").append(...Object.entries(start.formats).map(([name, text]) => new Option(text, name)));
byId("save").onclick = async () => {
  const format = byId("format").value;
  byId("save").textContent = "Saving…";
  const content = await ask("save", { form: state.form, format }).catch(showRefusal());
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
  showRefusal("list")(error);
});
if (!hasView && stations.length) view.showList();
hint("Click the map to place a station, or load a list.");
update();
if (state.path) showProfile(state.path);
document.body.dataset.ready = "yes";
