// Helpers that build DOM elements. Text is always inserted as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Return the dt and dd elements for pairs of a label and a value. */
export const figures = (pairs) => pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);

/** Return a table. `renderFirstCell` can replace the text of each row's first cell, as with a button. */
export function table({ headings, rows, more }, renderFirstCell = (text) => text) {
  if (!rows.length) return element("p", { className: "quiet" }, "None.");
  const heading = ([text, unit]) => element("th", {}, text, element("small", {}, unit));
  const row = ([start, ...rest], index) =>
    element("tr", {}, ...[renderFirstCell(start, index), ...rest].map((cell) => element("td", {}, cell)));
  const tableNode = element("table", {}, element("tr", {}, ...headings.map(heading)), ...rows.map(row));
  return element("div", {}, tableNode, element("p", { className: "quiet" }, more ? `and ${more} more` : ""));
}
