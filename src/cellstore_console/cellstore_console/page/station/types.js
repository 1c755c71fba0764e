// @ts-check
// The parts of the gateway's answers that a station reads. /openapi.json describes them.

/** @typedef {{sku: ?string, lot: ?string, version: ?string, expiry: ?string}} Goods */
/** @typedef {Goods & {quantity: number}} Item */
/** @typedef {Item & {order: string}} Part */
/** @typedef {"take" | "put" | "count" | "hand_over"} Verb */
/** @typedef {Goods & {verb: Verb, exact: boolean, quantity: ?number, parts: Part[]}} TaskAnswer */
/** @typedef {{id: string, items: Item[], hold: ?string, unverified: boolean}} Container */
/** @typedef {{sku: string, quantity: number, taken: number, short: number}} Line */

/**
 * @typedef {object} Order
 * @property {string} id
 * @property {string} container
 * @property {string} state
 * @property {?string} code
 * @property {?string} task
 * @property {?string} port
 * @property {?string} put_back_for
 * @property {?number[]} cell
 * @property {Line[]} lines
 */

/** @typedef {{order: Order, tasks: TaskAnswer[]}} Work */
/** @typedef {Work & {container: Container}} Visit */
/** @typedef {{container: string, way: "in" | "out", cell: number[], problem: ?string}} Crossing */
/** @typedef {{slot: number, shipment: string, lines: number, lines_done: number}} Carton */
/** @typedef {{port: {open: boolean}, waiting: Visit[], crossing: Crossing[], coming: Work[], cartons: Carton[]}} Station */
/** @typedef {{container: ?string, skus: string[], lot: ?string, command: ?string, number: number}} Scan */

export {};
