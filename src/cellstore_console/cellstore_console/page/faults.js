// A card for each fault: what happened, where, and the acts that fit.

import { actButton } from "./dialog.js";
import { box, button, clock, joined, tags } from "./dom.js";
import { otherAlarms } from "./health.js";
import { Steady } from "./taps.js";

const { div, h3, p, path, rect, small, svg } = tags;
const SIDE = 72, MOST_LINES = 24;

// Two axes of the warehouse as a grid, with the fault's cells marked. It needs no WebGL.
function plan({ at, to }, size, across, up, caption) {
  const unit = SIDE / Math.max(size[across], size[up]), width = unit * size[across], height = unit * size[up];
  const lines = (axis, line) =>
    size[axis] > MOST_LINES ? "" : Array.from({ length: size[axis] }, (_, n) => line(n * unit)).join("");
  const span = (axis) => Math.max(4, unit * (to[axis] - at[axis] + 1));
  return div(
    svg({ viewBox: `-1 -1 ${SIDE + 4} ${SIDE + 4}`, role: "img", "aria-label": `Its place, ${caption}` },
      rect({ class: "floor", width, height }),
      path({ d: lines(across, (x) => `M${x} 0v${height}`) + lines(up, (y) => `M0 ${y}h${width}`) }),
      rect({ class: "spot", x: unit * at[across], y: height - unit * (to[up] + 1), width: span(across), height: span(up) })),
    small(caption));
}

function offer({ act, body }, { key }, gone) {
  const subject = act !== "orders" && { path: "overview", holds: ({ faults }) => faults.some((fault) => fault.key === key) };
  return actButton(act === "orders" ? body.op : act, { ...body, ...body.containers?.[0] }, { off: gone, subject });
}

// `show` puts a cell into the picture.
export function faultCards(overview, show) {
  const { faults, fault_count: count, size } = overview, alarms = otherAlarms(overview);
  const draw = (fault, gone) => [
    h3({ title: fault.title }, gone && "Cleared: ", fault.title),
    p(joined([fault.at && box(fault), fault.reason], "\n")),
    div({ class: "plans" }, fault.at && [plan(fault, size, 0, 1, "x and y"), plan(fault, size, 0, 2, "x and z")]),
    div({ class: "buttons" }, fault.acts.map((each) => offer(each, fault, gone)), fault.at && button("Show", () => show(fault.at))),
  ];
  const heading = count > faults.length ? `Faults: the first ${faults.length} of ${count}` : "Faults";
  return tags.section({ id: "faults", class: { several: faults.length + alarms.length > 1 } }, tags.h2(heading),
    alarms.map(({ text, since }) => p({ class: "warning" }, text[0].toUpperCase() + text.slice(1), small(" since ", clock(since)))),
    Vue.h(Steady, { rows: faults, keyOf: (fault) => fault.key, draw, empty: "No faults." }));
}
