// A tap does what the person saw under their finger, and does it once.

import { tags } from "./dom.js";
import { t } from "./words.js";

const { div, li, p, ul } = tags;
const DOUBLE_MS = 600, DOUBLE_PIXELS = 24;
const HOLD_MS = 2500;  // a list keeps its order this long after the pointer was last in it
const SETTLE_MS = 600;  // what has only just come to a place takes no tap for this long
const MOST_HELD = 100;  // rows

export const now = Vue.ref(performance.now());
setInterval(() => (now.value = performance.now()), 150);
// Null, since aria-disabled="false" would overrule an ancestor that is disabled.
export const unsettled = (since) => now.value - since < SETTLE_MS || null;

const toast = Vue.reactive({ text: "", refused: false, until: 0 });
export function say(text, refused = false) {
  Object.assign(toast, { text, refused, until: performance.now() + (refused ? 12000 : 5000) });
}
// A tap on it puts it away, and does not reach a button that it covers.
export const Toast = () => p(
  { id: "answer", role: "status", class: { refused: toast.refused }, onClick: () => (toast.until = 0) },
  now.value < toast.until && toast.text);

// Buttons of the class `repeats`, such as a keypad's, take every tap.
let last = { timeStamp: -Infinity };
const isAgain = (event) => event.detail > 0 && event.timeStamp - last.timeStamp < DOUBLE_MS
  && Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < DOUBLE_PIXELS;
// A second tap that lands on a form which the first has opened leaves the focus in that form's first field.
const strays = (event) => isAgain(event) && event.target.closest(".backdrop") && !last.inDialog;
addEventListener("mousedown", (event) => strays(event) && event.preventDefault(), true);
addEventListener("click", (event) => {
  const target = event.target.closest("button, a"), again = isAgain(event);
  if (strays(event)) event.preventDefault();
  last = Object.assign(event, { inDialog: Boolean(event.target.closest(".backdrop")) });
  if (event.detail) target?.blur();  // or a scanner's Enter would press it again
  if (!target || target.matches(".repeats")) return;
  const early = target.closest("[aria-disabled=true]");
  if (again || early) {
    event.preventDefault();
    event.stopPropagation();
    if (!again) say(t("That had only just changed, so nothing was done. Look, and tap again."), true);
  }
}, true);

let hand = { list: null, until: 0 };
for (const kind of ["pointermove", "pointerdown", "pointerup"]) {
  addEventListener(kind, ({ target, pointerType }) => {
    const rests = pointerType === "mouse" && target.closest?.(".steady :is(button, a)");
    hand = { list: target.closest?.(".steady"), until: rests ? Infinity : performance.now() + HOLD_MS };
  }, true);
}
document.documentElement.addEventListener("pointerleave", () => {
  hand.until = Math.min(hand.until, performance.now() + HOLD_MS);
});

// Rows of one height that keep their places under a pointer: one that has gone stays greyed, and new ones
// go to the end. A change of `scope` is the user's own doing, and shows at once.
export const Steady = {
  props: ["rows", "keyOf", "draw", "empty", "scope"],
  setup(props) {
    const list = Vue.ref();
    let shown = [], scope = props.scope;
    return () => {
      const left = new Map(props.rows.map((row) => [props.keyOf(row), row]));
      const own = scope !== props.scope, held = now.value < hand.until && hand.list === list.value && !own;
      const kept = (held ? shown : []).map((old) => {
        const row = left.get(old.key);
        left.delete(old.key);
        return { ...old, row: row ?? old.row, gone: !row };
      });
      const added = [...left].slice(0, held ? Math.max(0, MOST_HELD - kept.length) : Infinity).map(([key, row], n) => {
        const old = shown[kept.length + n];
        return { key, row, since: own ? -Infinity : old?.key === key ? old.since : performance.now() };
      });
      [shown, scope] = [[...kept, ...added], props.scope];
      const rows = shown.map(({ key, row, gone, since }) =>
        li({ key, class: { gone }, "aria-disabled": Boolean(gone) || unsettled(since) }, props.draw(row, gone)));
      return div({ class: "steady", ref: list }, rows.length ? ul(rows) : div({ class: "empty" }, props.empty));
    };
  },
};
