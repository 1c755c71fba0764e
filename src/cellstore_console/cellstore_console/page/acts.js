// Every form of the pages. `fields` are keys of FIELDS, with ! after those that are needed; `shape` makes
// the body from them. The route is the act's own name unless it is given.

import { get, inPath } from "./api.js";

const order = (op, title, fields, more) => ({ title, fields, route: "orders", fixed: { op }, ...more });
const table = await get("acts.json");  // the acts; below are only those whose form differs from their body

export const ACTS = {
  ...table,
  load: order("load", "Load", "container! sku quantity mass lot expiry port", {
    about: "Enter sends it and leaves the other fields as they are, so that one id can be scanned after another.",
    stays: true,
  }),
  unload: order("unload", "Unload", "container sku quantity lot port priority pick", {
    about: "Name a container, or a SKU for the warehouse to choose by.",
  }),
  relocate: order("relocate", "Relocate", "container! target!", {
    shape: ({ target, ...rest }) => ({ ...rest, to: target }),
  }),
  ship: order("ship", "Ship", "order_id lines! port priority due partial"),
  put: order("put", "Put away", "sku! quantity! lot expiry container port"),
  count: order("count", "Count", "container sku older_than max_containers port", {
    about: "Name a container, a SKU, or an age.",
  }),
  register: {
    ...table.register, fields: "container! at! sku quantity lot mass note",
    shape({ container, at, mass, sku, quantity, lot, containers, ...rest }) {
      const items = sku || quantity || lot ? [{ sku, quantity, lot }] : [];
      return { ...rest, containers: [{ id: container, at, mass, items }] };
    },
  },
  import: {
    title: "Import stock", fields: "file! encoding sheet hidden note", keyless: true,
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
  found: {
    title: "Count other goods", fields: "sku! lot exact counted!", role: "orders",
    route: ({ order }) => `orders/${inPath(order)}/confirm`,
    shape: ({ order, ...rest }) => rest,
  },
};
