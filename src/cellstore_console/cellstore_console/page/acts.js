// Every form of the pages. `fields` are keys of FIELDS, with ! after those that are needed; `shape` makes
// the body from them. The route is the act's own name unless it is given.

import { inPath } from "./api.js";

const order = (op, title, fields, more) => ({ title, fields, route: "orders", fixed: { op }, ...more });
const BOX = "at! to";

export const ACTS = {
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
  holds: { title: "Hold", fields: "container sku lot note ahead", about: "Name a container, a SKU or a lot." },
  "holds/release": { title: "Release", fields: "container sku lot hold note" },
  resume: { title: "Resume", fields: "note", danger: true },
  retry: { title: "Retry", fields: "container! note", about: "The drives run on. See that all is clear.", danger: true },
  reverse: {
    title: "Reverse", fields: "container! note", about: "The drives run back. See that all is clear.", danger: true,
  },
  "reset-fault": { title: "Reset fault", fields: "at to note", about: "With no cell, every drive's fault is reset." },
  locate: { title: "Locate", fields: "container! at! note", about: "Say in which cell the container really is." },
  "write-off": {
    title: "Write off", fields: "container! note", about: "It and its goods leave the record, and its orders fail.",
    danger: true,
  },
  register: {
    title: "Register", fields: "container! at! sku quantity lot mass note", about: "Put a found container on record.",
    shape({ container, at, mass, sku, quantity, lot, containers, ...rest }) {
      const items = sku || quantity || lot ? [{ sku, quantity, lot }] : [];
      return { ...rest, containers: [{ id: container, at, mass, items }] };
    },
  },
  import: {
    title: "Import stock", fields: "file! encoding note", keyless: true,
    about: "A CSV file or a workbook of up to 750 kB. All of it is registered, or none.",
  },
  "accept-positions": {
    title: "Accept positions", fields: "note", danger: true,
    about: "You vouch that every container is where the restored record says.",
  },
  "out-of-service": { title: "Out of service", fields: `${BOX} axes note empty_first` },
  "in-service": { title: "In service", fields: `${BOX} axes note` },
  "reset-wear": { title: "Reset wear", fields: `${BOX} axes note` },
  "ports/open": { title: "Open", fields: "port! note" },
  "ports/close": { title: "Close", fields: "port! note", about: "Orders that name it will wait." },
  "ports/turn": { title: "Turn", fields: "port! kind note", about: "With no kind, it gets the opposite one." },
  "ports/remove": { title: "Remove", fields: "port! note", about: "Orders that name it will fail.", danger: true },
  "ports/add": {
    title: "Add port", fields: `name! kind! ${BOX} note stores confirm`,
    shape: ({ name, ...rest }) => ({ ...rest, port: name }),
  },
  "layout/diff": {
    title: "Compare a layout", fields: "file!", about: "Nothing changes yet.", keyless: true,
    next: ({ difference }, { file }) =>
      difference ? ["layout/apply", { file }, difference] : "That file is the layout in force.",
  },
  "layout/apply": { title: "Apply the layout", fields: "note", keyless: true, danger: true },
  found: {
    title: "Count other goods", fields: "sku! lot exact counted!", role: "orders",
    route: ({ order }) => `orders/${inPath(order)}/confirm`,
    shape: ({ order, ...rest }) => rest,
  },
};
