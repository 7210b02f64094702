// Every text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const figures = (pairs) => pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);

/** `first` may make each row's first cell into something else. */
export function table({ headings, rows, more }, first = (text) => text) {
  if (!rows.length) return element("p", { className: "quiet" }, "Nobody.");
  const heading = ([text, unit]) => element("th", {}, text, element("small", {}, unit));
  const row = ([start, ...rest], index) =>
    element("tr", {}, ...[first(start, index), ...rest].map((cell) => element("td", {}, cell)));
  const made = element("table", {}, element("tr", {}, ...headings.map(heading)), ...rows.map(row));
  return element("div", {}, made, element("p", { className: "quiet" }, more ? `and ${more} more` : ""));
}
