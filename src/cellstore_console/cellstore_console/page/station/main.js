// @ts-check
// The screen at one port: what to take, put, count or present, into which carton, and what comes next.

import { followMe, LIVE_PATIENCE_MS, poll } from "../api.js";
import { behind, Dialog, guarded } from "../dialog.js";
import { tags } from "../dom.js";
import { healthLine, signOut } from "../health.js";
import { now, Toast, unsettled } from "../taps.js";
import { chooseLanguage, language, languages, t } from "../words.js";
import { wordsFor } from "./cartons.js";
import { cartonsPanel, closingPanel, crossingPanel, keypad, labelPanel, nextPanel, taskPanel } from "./panels.js";
import { Work } from "./work.js";

/** @import { VNode } from "vue" */
/** @import { Station } from "./types.js" */

const { a, div, h1, h2, header, main, option, p, section, select, small, span } = tags;
const PRAISE_MS = 6000;

/** @returns {VNode} */
const languageChoice = () => select(
  { "aria-label": t("Language"), onChange: (/** @type {{target: HTMLSelectElement}} */ { target }) => chooseLanguage(target.value) },
  Object.entries(languages).map(([value, name]) => option({ value, defaultSelected: value === language }, name)));

/**
 * The task with its keypad and its button, or whatever takes their place.
 * @param {Work} work
 * @param {Station} station
 * @returns {VNode[]}
 */
function foreground(work, { crossing, port }) {
  const { task, closing, state } = work;
  /** @type {(text: string, look?: string) => VNode} */
  const bigButton = (text, look) =>
    guarded(text, "orders", () => work.proceed(), { id: "confirm", class: look, off: state.sent, "aria-disabled": unsettled(state.since) });
  if (closing) return [closingPanel(closing), ...(closing.ending ? [bigButton(wordsFor(closing.ending).answer, "closes")] : [])];
  if (task) {
    const { summary, entry, booked } = task, differs = booked || task.container.hold || task.amount !== task.asked || entry.left !== null;
    const text = booked ? t("Correct to: {summary}", { summary }) : summary;
    return [taskPanel(task), keypad(task), entry.doubted ? bigButton(t("Yes: {summary}", { summary }), "doubted") : bigButton(text, differs ? "differs" : "")];
  }
  if (work.unverified) return labelPanel(work.unverified);
  if (crossing.length) return [crossingPanel(crossing[0])];
  return [section({ id: "task", class: "idle" }, h2(port.open ? t("Waiting for a container") : t("This port is closed")))];
}

const StationScreen = Vue.defineComponent({
  props: { port: { type: String, required: true } },
  setup({ port }) {
    const work = new Work(port), { station, verdict, state } = work;
    document.title = `${port} · cellstore`;
    return () => {
      // A wrong scan stays on the screen until something is done right.
      const shown = verdict.text && (verdict.wrong || now.value - verdict.at < PRAISE_MS);
      const look = shown && (verdict.wrong ? "refused" : "right"), task = work.closing ? null : work.task;
      const hint = task?.goods.sku && !task.booked ? t("Tap to confirm, or scan the goods.") : t("Tap to confirm, or scan the code OK.");
      const undoes = { id: "undo", off: !work.last.value || state.sent };
      return [
        header(h1(a({ href: "station" }, port)), healthLine(station), languageChoice(), signOut()),
        div({ class: "stage" },
          main({ class: [look, { stale: station.error }], ...behind() },
            p({ id: "verdict", key: verdict.at, class: look, role: "alert" },
              shown ? span(verdict.text, verdict.detail && small(" ", verdict.detail)) : (task || work.closing) && small(hint)),
            guarded(state.undo ? t("Back") : t("Undo"), "orders", () => work.toggleUndo(), undoes),
            station.data && [foreground(work, station.data), cartonsPanel(work.bench, task), nextPanel(station.data)]),
          Vue.h(Dialog, { ports: [] })),
        Vue.h(Toast),
      ];
    };
  },
});

const PortChoice = Vue.defineComponent(() => {
  /** @type {{data: ?{ports: {name: string, kind: "load" | "unload" | "both"}[]}}} */
  const overview = poll(() => "overview", 2000, LIVE_PATIENCE_MS);
  const kinds = { load: t("goods in"), unload: t("goods out"), both: t("in and out") };
  return () => [
    header(h1(t("Which port?")), healthLine(overview), languageChoice(), signOut()),
    div({ id: "choice" },
      overview.data?.ports.map(({ name, kind }) => a({ class: "button", href: `?${new URLSearchParams({ port: name })}` }, name, small(kinds[kind]))),
      a({ class: "button", href: "./" }, t("Console"))),
  ];
});

Vue.createApp({
  setup() {
    followMe();
    const port = new URLSearchParams(location.search).get("port");
    return () => (port ? Vue.h(StationScreen, { port }) : Vue.h(PortChoice));
  },
}).mount(document.body);
