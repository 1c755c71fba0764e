// What each list shows of a row, and what can be done to it.

import { freshKey, inPath } from "./api.js";
import { articleOf } from "./articles.js";
import { actButton, guarded, send, tell } from "./dialog.js";
import { box, cell, clock, figure, goods, joined, tags, variety, words } from "./dom.js";

const STATES = { open: "Open", "": "All", at_port: "At a port", done: "Done", failed: "Failed", cancelled: "Cancelled" };

const subject = (order) => joined([order.pick ? "pick" : order.op, order.container || order.sku || order.id], " ");
const line = ({ sku, quantity, taken, short }) =>
  `${sku}: ${figure(taken)} of ${figure(quantity)}${short ? `, ${figure(short)} short` : ""}`;

function cancel(order, gone) {
  const wording = ({ ended, state }) => `${ended ? state : "cancelling"}: ${subject(order)}`;
  const press = () => send(`orders/${inPath(order.id)}/cancel`, {}, wording);
  return guarded("Cancel", "orders", press, { off: gone || order.ended });
}

const instruction = (each) => joined([each.container, goods(each), each.done !== null && `done: ${each.done}`]);
const outlook = (order) => joined([order.expected && clock(order.expected).slice(5, 16), order.late && "late"]);

function showOrder(first) {
  const path = `orders/${inPath(first.id)}`;
  tell(`Order ${first.id}`, first, {
    path,
    facts: (order) => [
      ["Order", subject(order)], ["State", joined([order.state, order.stage !== "start" && words(order.stage)])],
      ["Reason", order.reason], ["Port", order.port], ["Slot", order.slot], ["Cell", order.cell && cell(order.cell)],
      ["Lines", order.lines.map(line).join("\n")], ["Instructions", order.instructions.map(instruction).join("\n")],
      ["Part of", order.part_of ?? order.put_back_for], ["Priority", order.priority], ["Due", clock(order.due)],
      ["Expected", outlook(order)], ["Moves", order.moves], ["Accepted", clock(order.accepted)], ["Ended", clock(order.ended)],
      ["By", order.by],
    ],
    buttons: (order) => [
      actButton("amend", { order: order.id }, { off: order.ended || order.part_of, subject: { path, holds: ({ ended }) => !ended } }),
      order.container && actButton("correct", { order: order.id }, { off: order.instructions.every(({ done }) => done === null) }),
    ],
  });
}

// `overview` is the console's latest.
export function orderLists(overview) {
  const progress = (order) => {
    const left = overview.data?.moves_left[order.id];
    return (order.reason !== order.state && order.reason) || (left ? `${order.moves} of ${order.moves + left} moves` : "");
  };
  const state = (order, gone) => (gone ? "no longer listed" : order.state);
  const shared = {
    kinds: STATES, keyOf: (order) => order.id, details: showOrder, buttons: cancel, room: 1, empty: "No such order.",
    warns: (order) => order.state === "failed" || order.late || order.lines.some((each) => each.short),
  };
  const more = [["Port", (order) => order.port], ["Accepted", (order) => clock(order.accepted), 1.5], ["By", (order) => order.by]];
  const id = ["Id", (order) => order.id, 1.5];
  return {
    orders: {
      ...shared, among: "orders", hint: "Id, container, goods, port or sender",
      columns: [["Order", subject, 2], id, ["State", state], ["Progress", progress, 4], ...more],
    },
    open: {
      ...shared, among: "orders", empty: "No order is open.",
      columns: [["Order", subject, 2], ["Progress", (order, gone) => (!gone && progress(order)) || state(order, gone), 3]],
    },
    shipments: {
      ...shared, among: "shipments", hint: "Id, goods, port or sender", empty: "No such shipment.",
      kinds: Object.fromEntries(Object.entries(STATES).filter(([key]) => key !== "at_port")),
      columns: [
        id, ["Lines", (order) => order.lines.map(line).join("; ") || subject(order), 3], ["State", state],
        ["Progress", progress, 3], ["Expected", outlook, 1.5], ...more,
      ],
    },
  };
}

const described = (item) => joined([goods(item), articleOf(item.sku)?.description], " ");

export function showContainer(first) {
  const { id } = first, path = `stock?${new URLSearchParams({ container: id })}`;
  tell(id, first, {
    path, pick: ([container]) => container,
    facts: ({ at, items, mass, hold, received, counted }) => [
      ["Cell", cell(at)], ["Goods", items.map(described).join("\n") || "none"], ["Mass", mass && `${mass} kg`],
      ["On hold", hold], ["Received", clock(received)], ["Counted", clock(counted)],
    ],
    buttons: ({ at }) => ["unload", "count", "relocate", "holds", "holds/release", "locate", "write-off"].map((name) => {
      const corrects = ["locate", "write-off"].includes(name);  // which a container that has moved since needs no longer
      return actButton(name, { container: id }, { subject: { path, holds: ([now]) => now && (!corrects || cell(now.at) === cell(at)) } });
    }),
  });
}

export const ARTICLES = {
  among: "articles", hint: "SKU, description or barcode", keyOf: (article) => article.sku, empty: "No such article.",
  details: (first) => tell(first.sku, first, {
    facts: ({ description, unit, capacity, barcodes, picture }) => [
      ["Description", description], ["Unit", unit], ["Capacity", capacity && figure(capacity)], ["Barcodes", barcodes.join("\n")],
      ["Picture", picture && tags.img({ class: "thumbnail", src: picture, alt: "", referrerpolicy: "no-referrer" })],
    ],
    buttons: ({ sku }) => ["put", "count", "holds"].map((name) => actButton(name, { sku })),
  }),
  columns: [
    ["SKU", (article) => article.sku, 1.5], ["Description", (article) => article.description, 4], ["Unit", (article) => article.unit],
    ["Capacity", ({ capacity }) => capacity && figure(capacity)], ["Barcodes", ({ barcodes }) => barcodes.join(", "), 2],
  ],
};

export const STOCK = {
  among: "stock", hint: "Container, cell, goods or description", kinds: { "": "All", held: "On hold", empty: "Empty" },
  keyOf: (container) => container.id, details: showContainer, empty: "No such container.", room: 1,
  warns: (container) => Boolean(container.hold),
  columns: [
    ["Container", (container) => container.id, 1.5],
    ["Cell", (container) => cell(container.at)],
    ["Goods", (container) => container.items.slice(0, 10).map(described).join("; "), 4],
    ["Mass", (container) => container.mass && `${container.mass} kg`],
    ["Hold", (container) => container.hold && `on hold: ${container.hold}`, 2],
  ],
  buttons: ({ id }, gone) => guarded("Unload", "orders",
    () => send("orders", { op: "unload", container: id, order_id: freshKey() }), { off: gone }),
};

const held = ({ container, sku, lot }) => joined([container, sku && `SKU ${sku}`, lot && `lot ${lot}`], ", ");
const TIME = ["Time", (row) => clock(row.time), 1.5], BY = ["By", (row) => row.by], ORDER = ["Order", (row) => row.order, 1.5];

export const HOLDS = {
  among: "holds", hint: "Container, goods, note or author", empty: "No such hold.", room: 1,
  keyOf: ({ container, sku, lot, note }) => JSON.stringify([container, sku, lot, note]),
  columns: [
    ["On", held, 2], ["Note", (hold) => hold.note, 3], TIME, BY,
    ["But for", ({ exempt }) => (exempt.length ? `but for ${exempt.join(", ")}` : ""), 2],
  ],
  buttons: ({ container, sku, lot, note }, gone) => actButton("holds/release", { container, sku, lot, hold: note }, { off: gone }),
};

const happened = (entry) => joined([entry.text, entry.text && entry.from && `cell ${cell(entry.from)}`]) || `${cell(entry.from)} → ${cell(entry.to)}`;

export const HISTORY = {
  among: "history", hint: "Container, order, event, text or author", empty: "No such entry.",
  kinds: { events: "Acts and faults", transfers: "Transfers", "": "All" }, keyOf: (entry) => entry.number,
  details: (first) => tell(words(first.event), first, {
    facts: (entry) => [
      ["Time", clock(entry.time)], ["What", happened(entry)], ["Container", entry.container], ["Order", entry.order],
      ["By", entry.by],
    ],
  }),
  columns: [
    TIME, ["Event", (entry) => words(entry.event)], ["Container", (entry) => entry.container], ["What", happened, 4],
    ORDER, BY,
  ],
};

export const MOVEMENTS = {
  among: "movements", hint: "Container, goods, cause, order or author", empty: "No such movement.",
  keyOf: (movement) => movement.number,
  columns: [
    TIME, ["Container", (movement) => movement.container], ["Goods", variety, 2],
    ["Change", ({ change }) => `${change > 0 ? "+" : ""}${figure(change)}`], ["Cause", ({ cause }) => words(cause)], ORDER, BY,
  ],
};

const traits = (port) => joined([port.kind, port.stores && "stores", port.confirm && "confirms"]);

export const PORTS = {
  keyOf: (port) => port.name, empty: "There is no port.", room: 3, warns: (port) => !port.open,
  columns: [["Port", (port) => port.name], ["State", (port) => (port.open ? "open" : "closed")], ["Kind", traits], ["Place", box]],
  details: (first) => tell(`Port ${first.name}`, first, {
    path: "overview", pick: ({ ports }) => ports.find(({ name }) => name === first.name),
    facts: (port) => [["Kind", traits(port)], ["Slots", port.slots], ["Place", box(port)]],
    buttons: (port) => ["ports/turn", "ports/remove"].map((name) => actButton(name, { port: port.name }, {
      subject: { path: "overview", holds: ({ ports }) => ports.some((now) => now.name === port.name && now.kind === port.kind) },
    })),
  }),
  buttons: ({ name, open }) => [
    tags.a({ class: "button", href: `station?${new URLSearchParams({ port: name })}` }, "Station"),
    actButton("ports/open", { port: name }, { off: open }),
    actButton("ports/close", { port: name }, { off: !open }),
  ],
};

export const OUTAGES = {
  keyOf: (outage) => `${box(outage)} ${outage.axes} ${outage.emptying}`, empty: "Every cell is in service.", room: 2,
  columns: [["Place", box, 2], ["Axes", (outage) => outage.axes], ["State", (outage) => outage.reason, 3]],
  buttons: ({ at, to, axes }, gone) => ["reset-wear", "in-service"].map((name) =>
    actButton(name, { at, to, axes: axes === "xyz" ? "" : axes }, { off: gone })),
};

export const WEAR = {
  keyOf: (wear) => cell(wear.at), empty: "Nothing has moved yet.", room: 2, warns: (wear) => wear.due,
  columns: [
    ["Cell", (wear) => `cell ${cell(wear.at)}`],
    ["Transfers", (wear) => `${figure(wear.transfers)}${wear.limit ? ` of ${figure(wear.limit)}` : ""} on ${wear.axis}`, 1.5],
    ["Due", (wear) => (wear.due ? "due for service" : wear.expected && `due ${clock(wear.expected)}`), 1.5],
  ],
  buttons: ({ at, axis }) => [actButton("reset-wear", { at, axes: axis }), actButton("out-of-service", { at })],
};
