// Every form of the pages. `fields` are keys of FIELDS, with ! after those that are needed; `shape` makes
// the body from them. The route is the act's own name unless it is given. `question` may find a reason to ask again.

import { get, inPath } from "./api.js";
import { cell } from "./dom.js";
import { t } from "./words.js";

const table = await get("acts.json");  // the orders and acts; below are only those whose form differs from their body
const ofOrder = (verb) => ({
  role: "orders", route: ({ order }) => `orders/${inPath(order)}/${verb}`, shape: ({ order, ...rest }) => rest,
});
const without = (name, field) => table[name].fields.replace(field, "").trim();

export const ACTS = {
  ...table,
  load: {
    ...table.load, fields: without("load", " order_id"), stays: true,
    about: "Enter sends it and leaves the other fields as they are, so that one id can be scanned after another.",
  },
  relocate: {
    ...table.relocate, fields: table.relocate.fields.replace("to!", "target!"),
    shape: ({ target, ...rest }) => ({ ...rest, to: target }),
  },
  ship: { ...table.ship, tab: "shipments" },
  put: { ...table.put, title: "Put away" },
  amend: { ...table.amend, ...ofOrder("amend"), fields: without("amend", "order!") },
  correct: { ...table.correct, ...ofOrder("correct"), fields: without("correct", "order!") },
  locate: {
    ...table.locate,
    async question({ container, at }) {
      const [other] = await get(`stock?at=${at}`);
      return other && other.id !== container && `${other.id} is on record in cell ${cell(at)}. The two would change places in the record.`;
    },
  },
  register: {
    ...table.register, fields: "container! at! goods mass note",
    shape: ({ container, at, mass, goods, containers, ...rest }) => ({ ...rest, containers: [{ id: container, at, mass, items: goods }] }),
  },
  "articles/import": {
    title: "Import articles", fields: "file! encoding sheet hidden note", keyless: true, tab: "articles",
    about: "A CSV file or a workbook of up to 750 kB, with the columns sku, description, unit, barcode, capacity and picture.",
  },
  import: {
    title: "Import stock", fields: "file! encoding sheet hidden note", keyless: true, tab: "stock",
    about: "A CSV file or a workbook of up to 750 kB. All of it is registered, or none.",
  },
  ...Object.fromEntries(["Open", "Close", "Turn", "Remove"].map((title) =>
    [`ports/${title.toLowerCase()}`, { ...table[`ports/${title.toLowerCase()}`], title }])),
  "ports/add": {
    ...table["ports/add"], fields: table["ports/add"].fields.replace("port!", "name!"),
    shape: ({ name, ...rest }) => ({ ...rest, port: name }),
  },
  "layout/diff": {
    title: "Compare a layout", fields: "file!", about: "Nothing changes yet.", keyless: true,
    next: ({ difference }, { file }) =>
      difference ? ["layout/apply", { file }, difference] : "That file is the layout in force.",
  },
  "layout/apply": { ...table["layout/apply"], title: "Apply the layout", fields: "note", keyless: true },
  label: { title: t("Type its label"), fields: "container!", route: "identify" },
  found: { title: t("Count other goods"), fields: "sku! lot exact counted!", ...ofOrder("confirm") },
};
