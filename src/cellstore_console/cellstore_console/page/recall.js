// @ts-check
// One lot: what is in stock, reserved and held of it, and who got the rest.

import { poll } from "./api.js";
import { actButton } from "./dialog.js";
import { cell, clock, figure, grid, tags, words } from "./dom.js";

/**
 * @typedef {object} RecallAnswer
 * @property {string} lot
 * @property {({sku: string} & Record<string, number>)[]} levels
 * @property {{id: string, at: ?number[], hold: ?string, items: {sku: string, quantity: number}[]}[]} containers
 * @property {{note: string, by: ?string, time: ?number}[]} holds
 * @property {{how: string, sku: string, order: ?string, container: ?string, pieces: number, time: number}[]} issued
 */

const { a, div, form, input, p, section } = tags;
const LEVELS = ["on_hand", "held", "reserved", "expired", "available"];

/**
 * @param {RecallAnswer} recall
 * @returns {unknown}
 */
function tables({ lot, levels, containers, holds, issued }) {
  if (!levels.length && !issued.length && !holds.length) {
    return p({ class: "empty" }, `Nothing of lot ${lot} is in stock or has gone out. Its name has to be exact.`);
  }
  return div({ class: "grids" },
    grid("In stock", ["SKU", "On hand", "Held", "Reserved", "Expired", "Available"],
      levels.map((level) => [level.sku, ...LEVELS.map((key) => figure(level[key]))])),
    grid("Who got it", ["Order", "SKU", "Pieces", "How", "When"], issued.map((each) =>
      [each.order ?? each.container, each.sku, figure(each.pieces), words(each.how), clock(each.time)])),
    grid("Containers", ["Container", "Cell", "SKU", "Pieces", "Hold"], containers.flatMap(({ id, at, items, hold }) =>
      items.map((item) => [id, cell(at), item.sku, figure(item.quantity), hold]))),
    grid("Holds", ["Note", "By", "Since"], holds.map((hold) => [hold.note, hold.by, clock(hold.time)])));
}

const Found = Vue.defineComponent({
  props: { query: { type: String, required: true } },
  setup(props) {
    const answer = poll(() => `recall?${props.query}`, 5000);
    return () => div({ class: { stale: answer.error } }, answer.error && p(answer.error), answer.data && tables(answer.data));
  },
});

export const Recall = Vue.defineComponent(() => {
  /** @type {import("vue").Ref<Record<string, string>>} */
  const asked = Vue.ref({});
  /** @param {SubmitEvent} event */
  const onSubmit = (event) => {
    event.preventDefault();
    const typed = [...new FormData(/** @type {HTMLFormElement} */ (event.target))];
    asked.value = Object.fromEntries(typed.map(([name, text]) => [name, String(text).trim()]).filter(([, text]) => text));
  };
  return () => {
    const query = asked.value.lot ? String(new URLSearchParams(asked.value)) : "";
    return section({ id: "recall" },
      form({ class: "tools", onSubmit },
        input({ name: "lot", required: true, placeholder: "Lot, exactly", "aria-label": "Lot" }),
        input({ name: "sku", placeholder: "SKU, if only one", "aria-label": "SKU" }),
        tags.button({ class: "primary" }, "Show"),
        query && [actButton("holds", asked.value), a({ class: "button", href: `recall.csv?${query}`, download: "recall.csv" }, "Export")]),
      query && Vue.h(Found, { query, key: query }));
  };
});
