// @ts-check
// The articles that a page shows, each fetched when it is first drawn.

import { get, inPath } from "./api.js";

/** @typedef {{sku: string, description: ?string, unit: ?string, capacity: ?number, picture: ?string}} Article */

const FRESH_MS = 60000;

/** @type {Map<string, ?Article>} */
const known = Vue.shallowReactive(new Map());
/** @type {Map<string, number>} */
const askedAt = new Map();

/**
 * Null until it has come, and for a SKU that has none.
 * @param {?string} sku
 * @returns {?Article}
 */
export function articleOf(sku) {
  if (!sku) return null;
  if (performance.now() - (askedAt.get(sku) ?? -Infinity) > FRESH_MS) {
    askedAt.set(sku, performance.now());
    get(`articles/${inPath(sku)}`).then((article) => known.set(sku, article), () => {});
  }
  return known.get(sku) ?? null;
}
