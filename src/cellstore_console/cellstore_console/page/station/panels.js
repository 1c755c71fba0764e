// @ts-check
// The parts of a station's screen.

import { articleOf } from "../articles.js";
import { actButton } from "../dialog.js";
import { button, cell, joined, tags } from "../dom.js";
import { language, t } from "../words.js";
import { wordsFor } from "./cartons.js";
import { freshEntry, variety } from "./task.js";

/** @import { VNode } from "vue" */
/** @import { Bench, BenchCarton } from "./cartons.js" */
/** @import { Task } from "./task.js" */
/** @import { Crossing, Item, Station, TaskAnswer, Work } from "./types.js" */

const { aside, div, h2, img, li, ol, p, section, small, span, strong, ul } = tags;
const MOST_ITEMS = 20;

const VERBS = { take: t("take"), put: t("put"), count: t("count"), hand_over: t("hand over") };
const WAYS = { in: t("Present"), out: t("Take away") };

/** @type {(n: number) => string} */
const figure = (n) => n.toLocaleString(language);
/** @type {(item: Item) => string} */
const itemLine = (item) => `${figure(item.quantity)} × ${variety(item)}`;
/** @type {(task: TaskAnswer) => string} */
const taskLine = (task) => joined([VERBS[task.verb], task.quantity && `${figure(task.quantity)} ×`, variety(task)], " ");
/** @type {(text: string) => VNode} */
const large = (text) => div({ id: "goods", class: ["large", { long: text.length > 14 }], title: text }, text);

/**
 * @param {Task} task
 * @returns {VNode}
 */
export function keypad(task) {
  const { verb, booked, goods, amount, stated } = task;
  /** @type {(text: string, press: () => void, more?: object) => VNode} */
  const key = (text, press, more) => button(text, press, { class: "repeats word", disabled: !goods.sku, ...more });
  const special = {
    count: () => actButton("found", { order: task.visit.order.id }, { class: "word", off: booked }),
    put: () => key(t("It is full"), () => task.enter({ full: true }), { disabled: booked || amount >= (stated.quantity ?? 0) }),
    take: () => key(t("None left"), () => task.enter({ left: 0, editing: "amount" }), { disabled: booked || !goods.sku }),
    hand_over: () => span(),
  };
  return div({ id: "keypad" },
    [..."1234567890"].map((digit) => key(digit, () => task.press(digit), { class: "repeats" })),
    key(t("Reset"), () => task.enter(freshEntry())), special[verb]());
}

/**
 * @param {Task} task
 * @returns {VNode}
 */
function figures(task) {
  const { entry, verb, booked, stated: { quantity }, goods: { sku, lot } } = task, article = articleOf(sku);
  /** @type {(name: "amount" | "left", caption: string, value: number) => VNode} */
  const field = (name, caption, value) => button([strong(figure(value)), small(caption)], () => task.enter({ editing: name }), {
    id: name, class: ["repeats", { editing: entry.editing === name, changed: entry[name] !== null }],
  });
  const asked = verb === "count" ? t("{n} on record", { n: task.onRecord }) : quantity && t("of {n}", { n: quantity });
  const withoutLot = task.otherLots.length ? t("with no lot, afterwards") : t("in it afterwards");
  return div({ class: "figures" },
    article?.picture && img({ src: article.picture, alt: "", referrerpolicy: "no-referrer" }),
    field("amount", joined([asked, article?.unit]) || t("pieces"), task.amount),
    verb !== "count" && !(booked && booked.left === null)
      && field("left", lot ? t("of lot {lot} afterwards", { lot }) : withoutLot, entry.left ?? task.expectedLeft));
}

/**
 * @param {Task} task
 * @returns {VNode}
 */
export function taskPanel(task) {
  const { verb, goods, container, booked, visit: { order } } = task, facts = { container: container.id };
  const leaves = verb === "hand_over", others = task.otherLots.reduce((sum, item) => sum + item.quantity, 0);
  const place = { take: t("from {container}", facts), put: t("into {container}", facts), count: t("in {container}", facts), hand_over: "" };
  const usual = order.put_back_for ? t("put back") : VERBS[verb];
  const title = booked ? t("correct") : container.hold && verb !== "count" ? t("leave it") : usual;
  return section({ id: "task", class: booked ? "undo" : verb },
    container.hold && !booked && p({ id: "hold", class: "refused" }, t("On hold: {note}", { note: container.hold })),
    div({ class: "title" }, h2(title), large(leaves ? container.id : goods.sku ?? (verb === "count" ? t("empty?") : t("which goods?")))),
    p({ id: "description" }, articleOf(goods.sku)?.description),
    p({ id: "place" }, joined([
      variety({ ...goods, sku: null }), place[verb], t("cell {cell}", { cell: cell(order.cell) }),
      order.put_back_for && t("out of the carton of {shipment}", { shipment: order.put_back_for }),
      goods.sku && others > 0 && t("other lots in it: {n}", { n: others }),
    ])),
    goods.sku && figures(task),
    div({ class: "notes" },
      task.choices.map((item) => button(variety(item), () => task.enter({ chosen: item }))),
      leaves && container.items.slice(0, MOST_ITEMS).map((item) => p(itemLine(item)))));
}

/**
 * @param {Crossing} crossing
 * @returns {VNode}
 */
export const crossingPanel = ({ container, way, cell: at, problem }) => section({ id: "task", class: way },
  h2(WAYS[way]), large(container), p({ id: "place" }, t("cell {cell}", { cell: cell(at) })), problem && p({ class: "refused" }, problem));

/**
 * It does not name the container that the record expects, so that nobody copies that.
 * @param {Work} work
 * @returns {VNode[]}
 */
export const labelPanel = ({ order: { cell: at } }) => [
  section({ id: "task", class: "in" }, h2(t("Which container is this?")), large(t("Scan its label.")), p({ id: "place" }, t("cell {cell}", { cell: cell(at) }))),
  actButton("label", { at }, { id: "confirm", class: "closes" }),
];

/**
 * @param {BenchCarton} carton
 * @returns {VNode}
 */
export function closingPanel({ slot, shipment, ending }) {
  const { title = "…", advice = "" } = ending ? wordsFor(ending) : {};
  return section({ id: "task", class: ["closing", ending?.how] },
    h2(`${t("Slot {slot}", { slot })}: ${title}`), large(shipment), p({ id: "place" }, advice),
    ending?.missing.map(({ sku, pieces }) => p(t("Missing: {n} × {sku}", { n: pieces, sku }))));
}

/**
 * Each carton with its progress, and with the pieces that it gets now.
 * @param {Bench} bench
 * @param {?Task} task
 * @returns {VNode}
 */
export function cartonsPanel(bench, task) {
  const shares = task?.division ?? new Map();
  /** @param {BenchCarton} carton */
  const tile = (carton) => {
    const { slot, shipment, lines, lines_done: done, ending } = carton, share = shares.get(shipment);
    const label = [span({ class: "slot", title: t("Slot {slot}", { slot }) }, figure(slot)), span({ class: "name" }, shipment)];
    if (ending && !share) {
      return li({ key: shipment, class: ["ended", ending.how] }, button([label, strong(wordsFor(ending).title), small(wordsFor(ending).answer, "?")], () => bench.clear(carton)));
    }
    const isShort = share && share.pieces < share.asked;
    return li({ key: shipment, class: { gets: share, lacks: isShort } }, div(label,
      strong(share ? figure(share.pieces) : "", isShort && small(" ", t("of {n}", { n: share.asked }))),
      small(t("lines: {done} of {lines}", { done, lines }))));
  };
  return ul({ id: "cartons", class: { picking: bench.cartons.value.some((each) => shares.has(each.shipment)) } }, bench.cartons.value.map(tile));
}

/**
 * @param {Station} station
 * @returns {VNode}
 */
export function nextPanel({ waiting, crossing, coming }) {
  /** @type {(container: string, text: string) => VNode} */
  const entry = (container, text) => li(strong(container), span(text));
  /** @param {Work} work */
  const line = ({ order, tasks }) => entry(order.container, tasks.map(taskLine).join("; ") || WAYS.in);
  const [first, ...others] = waiting;
  coming.forEach(({ tasks }) => tasks.forEach(({ sku }) => articleOf(sku)));  // so that they are there in time
  return aside({ id: "next" }, h2(t("Next")), ol(
    first?.tasks.slice(1).map((task) => entry(first.container.id, taskLine(task))),
    others.map(line),
    crossing.slice(first ? 0 : 1).map(({ container, way }) => entry(container, WAYS[way])),
    coming.map(line)));
}
