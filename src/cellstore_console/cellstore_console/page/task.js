// One task at a port: the figures that a person enters for it, and the confirmation that they make.

import { figure, variety } from "./dom.js";
import { shown } from "./scanner.js";

const MAX_DIGITS = 9;
const GOODS = ["sku", "lot", "version", "expiry"];
const PAST = { take: "Took", put: "Put", count: "Counted" };
const KEYS = { take: "taken", put: "added", count: "counted" };

export class Task {
  // `visit` is one of a station's `waiting`, and this is the first of its tasks.
  constructor({ order, container, tasks: [task] }) {
    Object.assign(this, task, { order: order.id });
    // The order may leave the goods, or their lot, to the person.
    this.choices = this.verb === "take" && !this.exact ? container.items.filter((item) => this.fits(item)) : [];
    if (this.choices.length) this.sku = null;
    if (this.choices.length === 1) this.choose(this.choices.pop());
    this.amount = null;  // as entered; null is as asked
    this.left = null;  // what is in the container afterwards; null is as on record
    this.editing = "amount";
    this.typing = false;
  }

  static keyOf = ({ order, tasks: [task] }) => JSON.stringify([order.id, task]);

  fits(item) {
    return GOODS.every((key) => (item[key] || null) === this[key] || !(this.exact || this[key]));
  }

  choose(item) {
    Object.assign(this, Object.fromEntries(GOODS.map((key) => [key, item[key] || null])), { exact: true });
  }

  onRecord(container) {
    return container.items.filter((item) => this.fits(item)).reduce((sum, item) => sum + item.quantity, 0);
  }

  asked(container) {
    if (this.verb === "count") return this.onRecord(container);
    return container.hold ? 0 : this.quantity ?? 0;
  }

  edit(which) {
    Object.assign(this, { editing: which, typing: false });
  }

  // The first digit replaces what is there.
  press(digit) {
    const text = `${this.typing ? this[this.editing] : ""}${digit}`;
    if (text.length <= MAX_DIGITS) Object.assign(this, { [this.editing]: Number(text), typing: true });
  }

  reset() {
    Object.assign(this, { amount: null, left: null, editing: "amount", typing: false });
  }

  // The words on the button, whether they differ from what was asked, and the body to send.
  confirmation(container) {
    if (this.verb === "hand_over") return { text: "Let it leave", body: {} };
    if (!this.sku) return { text: this.verb === "count" ? "It is empty" : "Took nothing", body: this.choices.length ? { taken: 0 } : {} };
    const asked = this.asked(container), amount = this.amount ?? asked;
    const body = Object.fromEntries([...GOODS, "exact"].map((key) => [key, this[key]]));
    let text = `${PAST[this.verb]} ${figure(amount)}`;
    body[KEYS[this.verb]] = amount;
    if (this.quantity && amount !== this.quantity) {
      text += `, ${figure(Math.abs(amount - this.quantity))} ${amount < this.quantity ? "short" : "too many"}`;
      if (this.verb === "take" && amount > this.quantity) body.more = true;
    }
    if (this.left !== null) {
      text += `; ${figure(this.left)} ${this.verb === "put" ? "in all" : "left"}`;
      body.counted = this.left;
    }
    return { text, body, differs: amount !== asked || this.left !== null };
  }

  // What a scanned code means: "confirm", or words for the person. It throws if the code is wrong.
  scan(code, container) {
    const [, word, digits] = /^(QTY|LEFT)-(\d{1,9})$/i.exec(code) ?? [];
    if (code === this.sku?.trim() || (this.lot && code === this.lot.trim())) {
      if (this.lot && code !== this.lot.trim() && container.items.some((i) => i.sku === this.sku && i.lot !== this.lot)) {
        return `Right goods, but this container has several lots. Scan lot ${this.lot}.`;
      }
      return this.quantity || this.amount !== null || this.verb === "count" ? "confirm" : "Scan how many, as QTY-5.";
    }
    const meant = this.choices.filter((item) => code === item.sku || code === item.lot);
    if (meant.length > 1) return `${code} is here in several lots. Scan the lot, or tap it.`;
    if (meant.length) {
      this.choose(meant[0]);
      return `${variety(this)}: scan how many, as QTY-5, and then the goods again.`;
    }
    if (code === container.id.trim()) return this.verb === "hand_over" ? "confirm" : `${code} is the right container.`;
    if (code.toUpperCase() === "OK") return "confirm";
    if (this.sku && word && (word.toUpperCase() === "QTY" || this.verb !== "count")) {
      Object.assign(this, { [word.toUpperCase() === "QTY" ? "amount" : "left"]: Number(digits), typing: false });
      return `${this.confirmation(container).text}: scan the goods to confirm.`;
    }
    throw new Error(`Wrong scan: ${shown(code)}. This is for ${this.sku ? `${variety(this)}, in ` : ""}${container.id}.`);
  }
}
