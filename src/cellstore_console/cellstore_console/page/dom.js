// Elements and wording. Pages are built from Vue's nodes and never from markup, so users' text stays text.

export const tags = new Proxy({}, {
  get: (_, name) => (...parts) => {
    const hasProps = parts[0]?.constructor === Object && !Vue.isVNode(parts[0]);
    return Vue.h(name, hasProps ? parts.shift() : null, parts.flat(2).filter((part) => part || part === 0));
  },
});

export const button = (label, onClick, more = {}) => tags.button({ type: "button", onClick, ...more }, label);

export const figure = (number, digits = 0) =>
  number?.toLocaleString("en", { maximumFractionDigits: digits }) ?? "–";
export const cell = (at) => at?.join(" ") ?? "outside";
export const box = ({ at, to }) => (cell(at) === cell(to) ? `cell ${cell(at)}` : `cells ${cell(at)} to ${cell(to)}`);
export const clock = (time) => (time ? new Date(1000 * time).toLocaleString("sv") : "");  // as ISO 8601 writes it
export const words = (name) => name.replaceAll(/[_-]/g, " ");
export const joined = (parts, between = " · ") => parts.filter(Boolean).join(between);
export const variety = ({ sku, lot, version, expiry }) =>
  joined([sku, lot && `lot ${lot}`, version && `version ${version}`, expiry && `expires ${expiry}`], ", ");
export const goods = (item) => `${figure(item.quantity)} × ${variety(item)}`;
export const grid = (title, heads, rows) => tags.div(tags.h2(title),
  tags.table(tags.tr(heads.map((head) => tags.th(head))), rows.map((row) => tags.tr(row.map((value) => tags.td(value))))));
