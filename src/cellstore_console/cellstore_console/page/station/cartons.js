// @ts-check
// The cartons on a station's bench. One whose shipment has ended stays until the person has closed it.

import { get, inPath } from "../api.js";
import { t } from "../words.js";
import { remembered } from "./memory.js";

/** @import { Carton, Order } from "./types.js" */

/**
 * @typedef {object} Ending
 * @property {"complete" | "short" | "cancelled" | "moved"} how
 * @property {{sku: string, pieces: number}[]} missing
 */

/** @typedef {Carton & {ending?: Ending}} BenchCarton */

/**
 * @param {Order} shipment one that has left its slot
 * @returns {?Ending} null if nothing of it is on the bench
 */
function endingOf({ state, code, lines }) {
  if (!lines.some((line) => line.taken)) return null;
  const missing = lines.filter((line) => line.short).map(({ sku, short }) => ({ sku, pieces: short }));
  if (state === "cancelled") return { how: "cancelled", missing: [] };
  return { how: code === "ok" ? "complete" : code ? "short" : "moved", missing };
}

/**
 * @param {Ending} ending
 * @returns {{title: string, advice: string, answer: string}}
 */
export const wordsFor = ({ how }) => ({
  complete: { title: t("Complete"), advice: t("Close its carton."), answer: t("Carton closed") },
  short: { title: t("Short"), advice: t("Mark its carton as short, and close it."), answer: t("Carton closed") },
  cancelled: { title: t("Cancelled"), advice: t("Set its carton aside. Its goods are to be put back."), answer: t("Set aside") },
  moved: { title: t("Not finished"), advice: t("Set its carton aside. It goes on later, or at another station."), answer: t("Set aside") },
})[how];

export class Bench {
  /** @param {string} port */
  constructor(port) {
    this.cartons = remembered(port, "cartons", /** @type {BenchCarton[]} */ ([]));
    /** @type {Set<string>} the shipments that hold a slot now */
    this.open = Vue.shallowReactive(new Set());
    /** @type {Set<string>} */
    this.asking = new Set();
  }

  /**
   * @param {Carton[]} open as the warehouse has them now
   * @returns {void}
   */
  follow(open) {
    this.open.clear();
    open.forEach(({ shipment }) => this.open.add(shipment));
    const left = this.cartons.value.filter(({ shipment }) => !this.open.has(shipment));
    const all = [...left, ...open].sort((one, other) => one.slot - other.slot);
    if (JSON.stringify(all) !== JSON.stringify(this.cartons.value)) this.cartons.value = all;
    left.filter(({ shipment, ending }) => !ending && !this.asking.has(shipment)).forEach((carton) => this.#askFor(carton.shipment));
  }

  /**
   * @param {string} shipment
   * @returns {Promise<void>}
   */
  async #askFor(shipment) {
    this.asking.add(shipment);
    try {
      const ending = endingOf(await get(`orders/${inPath(shipment)}`));
      const carton = this.cartons.value.find((each) => each.shipment === shipment && !this.open.has(shipment));
      if (carton && ending) carton.ending = ending;
      else if (carton) this.clear(carton);
    } catch (error) {
      // Without an answer it is asked for again with the station's next one.
      if (!(/** @type {{inDoubt?: boolean}} */ (error).inDoubt)) this.clear({ shipment });
    } finally {
      this.asking.delete(shipment);
    }
  }

  /**
   * The carton that has to be off the bench first.
   * @param {?string[]} shipments those that a task is for; null with no task
   * @returns {BenchCarton | undefined}
   */
  inTheWay(shipments) {
    const slots = this.cartons.value.filter((each) => shipments?.includes(each.shipment)).map((each) => each.slot);
    return this.cartons.value.find(({ shipment, slot, ending }) =>
      !this.open.has(shipment) && (shipments ? slots.includes(slot) : ending));
  }

  /**
   * @param {{shipment: string}} carton
   * @returns {void}
   */
  clear({ shipment }) {
    this.cartons.value = this.cartons.value.filter((each) => each.shipment !== shipment);
  }
}
