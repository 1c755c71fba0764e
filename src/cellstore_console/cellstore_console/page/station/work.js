// @ts-check
// What a station's taps and scans do: confirming, correcting, and closing cartons.

import { inPath, LIVE_PATIENCE_MS, me, poll, post } from "../api.js";
import { allowed, opened } from "../dialog.js";
import { joined } from "../dom.js";
import { unsettled } from "../taps.js";
import { t } from "../words.js";
import { Bench } from "./cartons.js";
import { remembered } from "./memory.js";
import { onScan, shown } from "./scanner.js";
import { freshEntry, Task } from "./task.js";

/** @import { Booking, Entry } from "./task.js" */
/** @import { Scan, Station, Visit } from "./types.js" */

const REPEAT_MS = 4000;  // the code that has just confirmed is taken for a double scan this long

/**
 * A refusal in the picker's words.
 * @param {Error & {code?: string, inDoubt?: boolean}} error
 * @returns {string}
 */
function refusalOf({ code = "", inDoubt }) {
  if (inDoubt) return t("No answer. Look whether it was booked before you go on.");
  /** @type {Record<string, string>} */
  const known = {
    stale: t("The task has changed, so nothing was booked. Look again."),
    on_hold: t("These goods are on hold. Put back any that you took."),
    no_stock: t("Not booked: these goods are too few on record, or too old."),
    store_full: t("Not booked: that many do not fit in this container."),
  };
  return known[code] ?? t("Not booked.");
}

/** Make it in a component's `setup`. */
export class Work {
  /** @param {string} port */
  constructor(port) {
    /** @type {{data: ?Station, error: string}} */
    this.station = poll(() => `stations/${inPath(port)}`, 300, LIVE_PATIENCE_MS);
    this.bench = new Bench(port);
    this.entered = remembered(port, "entered", { key: "", entry: freshEntry() });
    this.last = remembered(port, "last", /** @type {?Booking} */ (null));
    this.state = Vue.reactive({ since: 0, sent: false, undo: /** @type {?Entry} */ (null) });
    this.verdict = Vue.reactive({ text: "", detail: "", wrong: false, at: 0 });
    this.confirmedBy = { code: "", at: -Infinity };
    this.scans = Promise.resolve();
    this.followed = false;  // what was stored may be of a task that has long been done
    Vue.watchEffect(() => (allowed.value = Boolean(this.station.data) && !this.station.error));
    Vue.watch(() => this.station.data, (data) => data && this.#follow(data), { flush: "sync" });
    Vue.watch(() => this.key, () => (this.state.since = performance.now()), { flush: "sync" });
    onScan(() => !opened.value, (code) => {
      const seen = this.state.sent || unsettled(this.state.since) ? null : this.key, at = performance.now();
      this.scans = this.scans.then(() => this.#scanned(code, seen, at)).catch((error) => this.judge(error.message, true));
    });
  }

  /** @returns {Visit | undefined} */
  get visit() {
    return this.unverified ? undefined : this.station.data?.waiting.find((each) => each.tasks.length);
  }

  /** @returns {Visit | undefined} the container that has come first, if it may be another than the record says */
  get unverified() {
    const first = this.station.data?.waiting.find((each) => each.tasks.length || each.container.unverified);
    return first?.container.unverified ? first : undefined;
  }

  /** @returns {?Task} */
  get task() {
    const { undo } = this.state, last = this.last.value;
    if (undo && last) return new Task(last.visit, undo, last.entry);
    return this.visit ? new Task(this.visit, this.entered.value.entry) : null;
  }

  /** @returns {import("./cartons.js").BenchCarton | undefined} the carton that comes before the task */
  get closing() {
    if (this.state.undo || this.unverified || (!this.visit && this.station.data?.crossing.some(({ way }) => way === "in"))) return undefined;
    return this.bench.inTheWay(this.task && [...this.task.division.keys()]);
  }

  /** @returns {string} names what the big button does now */
  get key() {
    return JSON.stringify([this.entered.value.key, Boolean(this.state.undo), this.closing?.shipment, this.unverified?.order.id, this.task?.entry.doubted]);
  }

  /**
   * @param {Station} station
   * @returns {void}
   */
  #follow(station) {
    const key = this.visit ? Task.keyOf(this.visit) : "", before = this.entered.value.key;
    const followed = this.followed;
    this.followed = true;
    this.bench.follow(station.cartons);
    if (key === before) return;
    // Somebody else has changed or called off what the person may be in the middle of.
    if (before && !this.state.sent && followed) this.judge(t("The task has changed. Check the pieces that you have in hand."), true);
    this.entered.value = { key, entry: freshEntry() };
    this.state.sent = false;
  }

  /**
   * @param {string} text
   * @param {boolean} [wrong]
   * @param {string} [detail]
   * @returns {void}
   */
  judge(text, wrong = false, detail = "") {
    Object.assign(this.verdict, { text, wrong, detail, at: performance.now() });
  }

  /** @returns {void} */
  toggleUndo() {
    this.state.undo = this.state.undo ? null : freshEntry();
    this.judge("");
  }

  /**
   * What the big button does.
   * @returns {Promise<void>}
   */
  async proceed() {
    const { task, closing } = this;
    if (closing) return closing.ending && this.bench.clear(closing);
    if (!task) return;
    if (task.isSurprising && !task.entry.doubted) {
      task.entry.doubted = true;
      return this.judge(t("That is more than expected. Check it, and confirm again."), true);
    }
    const { key } = this.entered.value, { summary, booked } = task;
    this.state.sent = true;
    try {
      await post(`orders/${inPath(task.visit.order.id)}/${booked ? "correct" : "confirm"}`, task.body);
      this.judge(joined([booked && t("Corrected"), summary, task.goods.sku], ": "));
      if (booked) Object.assign(this.state, { undo: null, sent: false });
      else this.last.value = task.goods.sku ? { visit: task.visit, entry: task.entry } : null;
    } catch (error) {
      if (this.entered.value.key === key) this.state.sent = false;
      task.entry.code = null;
      this.judge(refusalOf(/** @type {Error} */ (error)), true, /** @type {Error} */ (error).message);
    }
  }

  /**
   * @param {string} code
   * @param {?string} seen what the screen showed when it was scanned; null if that had only just changed
   * @param {number} at when it was scanned
   * @returns {Promise<void>}
   */
  async #scanned(code, seen, at) {
    const facts = { code: shown(code) };
    if (!allowed.value) throw new Error(t("No contact, so {code} was not booked.", facts));
    /** @type {Scan} */
    const scan = await post("scan", { scan: code });
    const { task, closing, unverified } = this, crossing = this.station.data?.crossing ?? [];
    if (unverified && !task) {
      if (!scan.container || seen !== this.key) throw new Error(t("Wrong scan: {code}. Scan the container's label, or type it.", facts));
      await post("identify", { container: scan.container, at: unverified.order.cell });
      return this.judge("");
    }
    if (!task && !closing) {
      if (!crossing.length) throw new Error(t("Wrong scan: {code}. No container is due here yet.", facts));
      if (!crossing.some(({ container }) => container === scan.container)) {
        throw new Error(t("Wrong scan: {code}. This is for {wanted}.", { ...facts, wanted: crossing[0].container }));
      }
      return this.judge(t("{container} is the right container.", { container: scan.container }));
    }
    if (seen !== this.key || this.state.sent) throw new Error(t("{code} came too soon, and was not booked. Look, and scan again.", facts));
    if (closing && scan.command !== "ok") throw new Error(t("First clear slot {slot}, and scan OK.", { slot: closing.slot }));
    const words = closing ? null : task?.hear(scan, code);
    if (words) return this.judge(words);
    if (!closing && code === this.confirmedBy.code && at - this.confirmedBy.at < REPEAT_MS) {
      throw new Error(t("{code} was scanned twice, and booked once. Look, and scan again if there is more.", facts));
    }
    if (!me.may.includes("orders")) throw new Error(t("You may not confirm here."));
    this.confirmedBy = { code, at };
    return this.proceed();
  }
}
