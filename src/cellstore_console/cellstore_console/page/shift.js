// The figures of a span of time, as `cellstore report` has them.

import { poll } from "./api.js";
import { button, clock, figure, tags } from "./dom.js";

const { div, h2, meter, option, section, select, small, span, strong, table, td, th, tr } = tags;
const HOURS = { 8: "8 hours", 1: "1 hour", 24: "24 hours", 168: "7 days" };

const percent = (share) => (share === null ? "–" : `${figure(100 * share)}%`);
const seconds = (time) => (time === null ? "–" : time < 120 ? `${figure(time, 1)} s` : `${figure(time / 60)} min`);
const grid = (title, heads, rows) =>
  div(h2(title), table(tr(heads.map((head) => th(head))), rows.map((row) => tr(row.map((value) => td(value))))));

function figures({ orders, lines, picking, fill, faults, halted, waits, ports, by_hour: hours }) {
  const tiles = {
    "orders done": figure(orders.done), "orders an hour": figure(orders.per_hour), failed: figure(orders.failed),
    cancelled: figure(orders.cancelled), late: figure(orders.late), shipments: figure(orders.shipments),
    "lines picked": figure(lines.picked), "lines an hour": figure(lines.per_hour), "lines short": figure(lines.short),
    "lines a station-hour": figure(picking.lines_per_station_hour), "visits a line": figure(picking.visits_per_line, 2),
    "shipments on time": percent(picking.on_time),
    "full at the end": percent(fill.end), paused: seconds(halted.paused), stopped: seconds(halted.stopped),
  };
  const most = Math.max(1, ...hours.map((hour) => hour.orders));
  return [
    div({ class: "tiles" }, Object.entries(tiles).map(([caption, value]) => div(strong(value), small(caption)))),
    div({ class: "grids" },
      grid("Waits", ["Order", "Done", "Mean", "95%", "Longest"], Object.entries(waits).map(([op, wait]) =>
        [op, figure(wait.count), ...[wait.mean, wait.p95, wait.longest].map(seconds)])),
      grid("Ports", ["Port", "In", "Out", "Visits", "Use", "Gap"], ports.map((port) =>
        [port.port, ...[port.in, port.out, port.visits].map((n) => figure(n)), percent(port.use), seconds(port.wait_between)])),
      grid("Events", ["Kind", "Times"], Object.entries(faults).map(([kind, times]) => [kind, figure(times)])),
      grid("By hour", ["From", "Orders", "", "Lines"], hours.map((hour) =>
        [clock(hour.since), figure(hour.orders), meter({ max: most, value: hour.orders }), figure(hour.lines)]))),
  ];
}

export const Shift = {
  setup() {
    const chosen = Vue.reactive({ hours: 8, back: 0, end: Date.now() / 1000 });
    const choose = (change) => Object.assign(chosen, change, { end: Date.now() / 1000 });
    const edge = (spans) => Math.max(0, Math.round(chosen.end - spans * chosen.hours * 3600));
    const report = poll(() => `report?since=${edge(chosen.back + 1)}&until=${chosen.back ? edge(chosen.back) : 0}`, 60000);
    return () => section({ id: "shift", class: { stale: report.error } },
      div({ class: "tools" },
        select({ "aria-label": "Span", onChange: ({ target }) => choose({ hours: Number(target.value), back: 0 }) },
          Object.entries(HOURS).map(([value, text]) => option({ value, defaultSelected: value === "8" }, text))),
        div({ class: "pager" },
          button("Earlier", () => choose({ back: chosen.back + 1 }), { class: "repeats" }),
          button("Later", () => choose({ back: chosen.back - 1 }), { class: "repeats", disabled: !chosen.back })),
        span(report.error || (report.data && `${clock(report.data.since)} to ${clock(report.data.until)}`))),
      report.data && figures(report.data));
  },
};
