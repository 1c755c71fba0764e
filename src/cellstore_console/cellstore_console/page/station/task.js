// @ts-check
// One task at a port: the figures that a person enters for it, and what they book.

import { joined } from "../dom.js";
import { t } from "../words.js";
import { shown } from "./scanner.js";

/** @import { Container, Goods, Item, Scan, TaskAnswer, Visit } from "./types.js" */

/**
 * What the person has entered.
 * @typedef {object} Entry
 * @property {?number} amount null is as asked
 * @property {?number} left what is in the container afterwards; null is as on record
 * @property {?Goods} chosen where the order leaves the goods to the person
 * @property {?string} code the scan that named the goods
 * @property {boolean} full no more fits in the container
 * @property {boolean} doubted the person has been asked whether a surprising figure is meant
 * @property {"amount" | "left"} editing
 * @property {boolean} typing
 */

/** @typedef {{visit: Visit, entry: Entry}} Booking */

const MAX_DIGITS = 9;
const GOODS = /** @type {const} */ (["sku", "lot", "version", "expiry"]);
const FIGURE_OF = { take: "taken", put: "added", count: "counted", hand_over: "" };

/** @returns {Entry} */
export const freshEntry = () =>
  ({ amount: null, left: null, chosen: null, code: null, full: false, doubted: false, editing: "amount", typing: false });

/**
 * @param {Goods} goods
 * @returns {string}
 */
export const variety = ({ sku, lot, version, expiry }) => joined([
  sku, lot && t("lot {lot}", { lot }), version && t("version {version}", { version }), expiry && t("expires {expiry}", { expiry }),
], ", ");

export class Task {
  /**
   * @param {Visit} visit one of a station's `waiting`; this is the first of its tasks
   * @param {Entry} entry
   * @param {?Entry} [booked] what was confirmed for it, if this is to correct that
   */
  constructor(visit, entry, booked = null) {
    this.visit = visit;
    this.entry = entry;
    this.booked = booked;
    /** @type {TaskAnswer} */
    this.stated = visit.tasks[0];
    /** @type {Container} */
    this.container = visit.container;
    this.verb = this.stated.verb;
    const isOpen = this.verb === "take" && !this.stated.exact;
    const fitting = isOpen ? this.container.items.filter((item) => GOODS.every((key) => [null, item[key]].includes(this.stated[key]))) : [];
    this.choices = fitting.length > 1 && !booked ? fitting : [];
    const chosen = (booked ?? entry).chosen ?? (fitting.length === 1 ? fitting[0] : null);
    this.exact = this.stated.exact || Boolean(chosen);
    /** @type {Goods} */
    this.goods = chosen ?? { ...this.stated, sku: fitting.length ? null : this.stated.sku };
  }

  /**
   * It is another whenever the person is to do something else.
   * @param {Visit} visit
   * @returns {string}
   */
  static keyOf = ({ order, container }) => JSON.stringify([order.id, order.task, container.hold]);

  /** @returns {Item[]} the same article in another lot, or of another date */
  get otherLots() {
    return this.container.items.filter((item) => item.sku === this.goods.sku && !this.isMeant(item));
  }

  /**
   * @param {Goods} item
   * @returns {boolean}
   */
  isMeant(item) {
    return GOODS.every((key) => (item[key] || null) === (this.goods[key] || null) || !(this.exact || this.goods[key]));
  }

  /** @returns {number} */
  get onRecord() {
    return this.container.items.filter((item) => this.isMeant(item)).reduce((sum, item) => sum + item.quantity, 0);
  }

  /** @returns {number} an undo asks for what was there before */
  get asked() {
    if (this.verb === "count") return this.onRecord;
    return this.container.hold || this.booked ? 0 : this.stated.quantity ?? 0;
  }

  /** @returns {number} */
  get amount() {
    return this.entry.amount ?? this.asked;
  }

  /** @returns {number} what the record would say of these goods afterwards */
  get expectedLeft() {
    return Math.max(0, this.onRecord + (this.verb === "put" ? this.amount : -this.amount));
  }

  /** @returns {boolean} whether it books more pieces than anybody expects, as swapped digits would */
  get isSurprising() {
    const most = this.verb === "count" ? this.onRecord : this.stated.quantity ?? Infinity;
    return this.amount > most || (this.entry.left ?? 0) > this.expectedLeft;
  }

  /**
   * The pieces for each shipment, as the warehouse divides them: in turn, and any more to the last.
   * @returns {Map<string, {pieces: number, asked: number}>}
   */
  get division() {
    const parts = this.verb === "take" ? this.stated.parts : [], shares = new Map();
    let rest = this.amount;
    for (const part of parts) {
      const pieces = part === parts.at(-1) ? rest : Math.min(rest, part.quantity), old = shares.get(part.order);
      shares.set(part.order, { pieces: pieces + (old?.pieces ?? 0), asked: part.quantity + (old?.asked ?? 0) });
      rest -= pieces;
    }
    return shares;
  }

  /**
   * @param {Partial<Entry>} change
   * @returns {void}
   */
  enter(change) {
    Object.assign(this.entry, { typing: false, doubted: false }, change);
  }

  /**
   * The first digit replaces what is there.
   * @param {string} digit
   * @returns {void}
   */
  press(digit) {
    const { editing, typing } = this.entry, text = `${typing ? this.entry[editing] : ""}${digit}`;
    if (text.length <= MAX_DIGITS) this.enter({ [editing]: Number(text), typing: true });
  }

  /** @returns {string} what confirming books, in the person's words */
  get summary() {
    const { amount: n, entry: { left, full } } = this, quantity = this.booked ? null : this.stated.quantity;
    if (this.verb === "hand_over") return t("Let it leave");
    if (!this.goods.sku) return this.verb === "count" ? t("It is empty") : t("Took nothing");
    const done = { take: t("Took {n}", { n }), put: t("Put {n}", { n }), count: t("Counted {n}", { n }) }[this.verb];
    const missing = (quantity ?? n) - n;
    const lack = full ? t("{n} go into another container", { n: missing }) : t("{n} short", { n: missing });
    return joined([
      joined([done, missing > 0 && lack, missing < 0 && t("{n} too many", { n: -missing })], ", "),
      left !== null && (this.verb === "put" ? t("{n} in all", { n: left }) : t("{n} left", { n: left })),
    ], "; ");
  }

  /** @returns {Record<string, unknown>} of the confirmation, or of the correction */
  get body() {
    const { left, code, full } = this.entry, seen = this.booked ? {} : { task: this.visit.order.task };
    if (this.verb === "hand_over") return seen;
    if (!this.goods.sku) return this.choices.length ? { ...seen, taken: 0 } : seen;
    // A scan may have given goods that were put away their lot, so a correction names no more than it has to.
    const named = this.booked && this.verb === "put" ? {} : Object.fromEntries(GOODS.map((key) => [key, this.goods[key] || null]));
    return {
      ...seen, ...named, exact: this.exact && "sku" in named, scan: code,
      counted: this.booked?.left == null ? left : left ?? this.expectedLeft,
      [FIGURE_OF[this.verb]]: this.amount,
      more: this.verb === "take" && this.amount > (this.stated.quantity ?? Infinity), full: full || null,
    };
  }

  /**
   * Takes a scan in. It throws if the code is wrong.
   * @param {Scan} scan what the warehouse says of the code
   * @param {string} code
   * @returns {?string} words for the person, or null if the scan confirms
   */
  hear(scan, code) {
    const { sku, lot } = this.goods, { command, number } = scan;
    if (command === "ok") return null;
    if (sku && command && (command === "qty" || this.verb !== "count")) {
      this.enter({ [command === "qty" ? "amount" : "left"]: number });
      return t("{summary}: scan the goods to confirm.", { summary: this.summary });
    }
    /** @param {Goods} goods */
    const names = (goods) => (scan.skus.length
      ? scan.skus.includes(goods.sku ?? "") && (!scan.lot || !goods.lot || scan.lot === goods.lot)
      : Boolean(goods.lot) && scan.lot === goods.lot);
    if (sku && !this.booked && names(this.goods)) {
      if (lot && !scan.lot && this.verb !== "put" && this.otherLots.length) {
        return t("Right goods, but this container has several lots. Scan lot {lot}.", { lot });
      }
      this.entry.code = scan.skus.length ? code : null;
      return this.stated.quantity || this.entry.amount !== null || this.verb === "count" ? null : t("Scan how many, as QTY-5.");
    }
    const meant = this.choices.filter(names);
    if (meant.length > 1) return t("That is here in several lots. Scan the lot, or tap it.");
    if (meant.length) {
      this.enter({ chosen: meant[0] });
      return t("{goods}: scan how many, as QTY-5, and then the goods again.", { goods: variety(meant[0]) });
    }
    if (scan.container === this.container.id) {
      return this.verb === "hand_over" ? null : t("{container} is the right container.", { container: scan.container });
    }
    const wanted = sku ? `${variety(this.goods)}, ${t("in {container}", { container: this.container.id })}` : this.container.id;
    throw new Error(t("Wrong scan: {code}. This is for {wanted}.", { code: scan.skus.length ? variety({ ...scan, sku: scan.skus[0], version: null, expiry: null }) : shown(code), wanted }));
  }
}
