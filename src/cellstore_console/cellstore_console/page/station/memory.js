// @ts-check
// What a station's screen keeps across a reload.

/**
 * A value that this browser stores whenever it changes.
 * @template T
 * @param {string} port
 * @param {string} name
 * @param {T} initial
 * @returns {import("vue").Ref<T>}
 */
export function remembered(port, name, initial) {
  const key = JSON.stringify([location.pathname, port, name]), stored = localStorage.getItem(key);
  const value = Vue.ref(stored === null ? initial : JSON.parse(stored));
  Vue.watch(value, (now) => localStorage.setItem(key, JSON.stringify(now)), { deep: true, flush: "sync" });
  return value;
}
