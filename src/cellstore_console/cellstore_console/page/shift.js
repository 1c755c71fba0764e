// The figures of a span of time, as `cellstore report` has them.

import { poll } from "./api.js";
import { button, clock, figure, grid, tags } from "./dom.js";
import { say } from "./taps.js";

const { div, form, input, meter, option, section, select, small, span, strong } = tags;
const HOURS = { 8: "8 hours", 1: "1 hour", 24: "24 hours", 168: "7 days" };
const UNITS = [[86400, "days"], [3600, "h"], [60, "min"], [1, "s"]];

const percent = (share) => (share === null ? "–" : `${figure(100 * share)}%`);
function seconds(time) {
  if (time === null) return "–";
  const [size, unit] = UNITS.find(([size]) => time >= 2 * size) ?? UNITS.at(-1);
  return `${figure(time / size, unit === "min" ? 0 : 1)} ${unit}`;
}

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

const inField = (time) => clock(time).slice(0, 16).replace(" ", "T");

export const Shift = {
  setup() {
    // With no `until`, the span ends now and moves on with the clock.
    const chosen = Vue.reactive({ length: 8 * 3600, until: 0 }), minute = Vue.ref(Date.now() / 1000);
    const ticking = setInterval(() => (minute.value = Date.now() / 1000), 60000);
    Vue.onUnmounted(() => clearInterval(ticking));
    const end = () => chosen.until || minute.value, start = () => Math.max(0, Math.round(end() - chosen.length));
    const choose = (length, until) => {
      minute.value = Date.now() / 1000;
      if (length > 0) Object.assign(chosen, { length, until: Math.round(until) });
    };
    const later = () => choose(chosen.length, chosen.until + chosen.length < minute.value - 60 ? chosen.until + chosen.length : 0);
    const report = poll(() => `report?since=${start()}&until=${chosen.until}`, 60000);
    function show(event) {
      event.preventDefault();
      const [since, until] = ["since", "until"].map((name) => new Date(event.target.elements[name].value) / 1000);
      until > since ? choose(until - since, until) : say("From must be before To.", true);
    }
    const edge = (name, caption, time) => input({ type: "datetime-local", name, required: true, "aria-label": caption, defaultValue: inField(time) });
    return () => section({ id: "shift", class: { stale: report.error } },
      div({ class: "tools" },
        select({ "aria-label": "Span", value: chosen.length / 3600, onChange: ({ target }) => choose(3600 * target.value, 0) },
          Object.entries(HOURS).map(([value, text]) => option({ value }, text))),
        div({ class: "pager" },
          button("Earlier", () => choose(chosen.length, start()), { class: "repeats" }),
          button("Later", later, { class: "repeats", disabled: !chosen.until })),
        form({ class: "tools", key: JSON.stringify(chosen), onSubmit: show },
          edge("since", "From", start()), edge("until", "To", end()), tags.button("Show")),
        span(report.error || (report.data && `${clock(report.data.since)} to ${clock(report.data.until)}`))),
      report.data && figures(report.data));
  },
};
