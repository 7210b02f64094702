// The report's tables: sort by a column, filter by words or network, and send the selected row to the map.

const SPECIAL = { "no limit": Infinity, "−∞": -Infinity, none: -Infinity, yes: 1, no: 0 };
const numberIn = (text) => SPECIAL[text] ?? parseFloat(text.replaceAll(",", ""));
const normalise = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const dispatch = (name, detail) => document.dispatchEvent(new CustomEvent(name, { detail }));

function sortBy(heading, body) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const cell of heading.parentNode.children) cell.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const byText = (a, b) => sign * text(a).localeCompare(text(b), undefined, { numeric: true });
  const byNumber = (a, b) => {
    const [x, y] = [numberIn(text(a)), numberIn(text(b))];
    return isNaN(x) - isNaN(y) || sign * ((x > y) - (x < y));
  };
  body.append(...[...body.rows].sort(heading.classList.contains("number") ? byNumber : byText));
}

function filter(section, body) {
  const words = normalise(section.querySelector("input").value).split(/\s+/);
  const network = section.querySelector("select")?.value;
  const column = section.querySelector("[data-name=network]")?.cellIndex;
  const rows = [...body.rows];
  for (const row of rows) {
    const text = normalise([...row.cells].map((cell) => cell.textContent).join(" "));
    const isOther = network && row.cells[column].textContent.trim().replace(/\s+/g, " ") !== network;
    row.hidden = isOther || !words.every((word) => text.includes(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  section.querySelector("output").value = shown < rows.length ? `${shown} of ${rows.length}` : "";
  if (rows[0].dataset.site) dispatch("sites-hidden", rows.filter((row) => row.hidden).map((row) => +row.dataset.site));
}

function choose(row) {
  if (!row?.dataset.site) return;
  document.querySelector("tr.chosen")?.classList.remove("chosen");
  row.classList.add("chosen");
  dispatch("site-chosen", +row.dataset.site);
}

for (const section of document.querySelectorAll(".listing")) {
  const body = section.querySelector("tbody");
  section.querySelector("thead").onclick = (event) => sortBy(event.target.closest("th"), body);
  section.querySelector("thead").addEventListener("keydown", (event) => event.key === "Enter" && sortBy(event.target, body));
  section.oninput = () => filter(section, body);
  body.onclick = (event) => choose(event.target.closest("tr"));
  body.addEventListener("keydown", (event) => event.key === "Enter" && choose(event.target));
}
