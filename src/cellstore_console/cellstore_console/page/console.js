// The operator's console: a header that never moves, and a tab for each part of the work.

import { ACTS } from "./acts.js";
import { followMe, get, LIVE_PATIENCE_MS, me, poll } from "./api.js";
import { actButton, allowed, ask, behind, close, Dialog, guarded, send } from "./dialog.js";
import { button, figure, tags } from "./dom.js";
import { faultCards } from "./faults.js";
import { healthLine, signOut } from "./health.js";
import { ARTICLES, HISTORY, HOLDS, MOVEMENTS, orderLists, OUTAGES, PORTS, showContainer, STOCK, WEAR } from "./lists.js";
import { choice, Picture } from "./picture.js";
import { Recall } from "./recall.js";
import { Shift } from "./shift.js";
import { rowsOf, Searched } from "./table.js";
import { say, Toast } from "./taps.js";

const { a, div, h1, h2, header, main, nav, section } = tags;
const MOST_WORN = 50;

const hash = Vue.ref(location.hash.slice(1));
addEventListener("hashchange", () => {
  hash.value = location.hash.slice(1);
  close();
});

const tools = (names, ...more) => {
  const ofThisTab = Object.keys(ACTS).filter((name) => ACTS[name].tab === hash.value);
  return div({ class: "tools" }, [...names.split(" ").filter(Boolean), ...ofThisTab].map((name) => actButton(name)), more);
};
const searched = (list, bare) => Vue.h(Searched, { list, bare, key: list.among });

const Wear = {
  setup() {
    const wear = poll(() => `wear?top=${MOST_WORN}`, 15000);
    return () => section({ id: "wear" }, h2("Most worn"), rowsOf(WEAR, wear.data));
  },
};

const Delivery = {
  setup() {
    const delivery = poll(() => "feed/delivery", 2000);
    const standing = ({ sending, behind, delivered }) => (!sending ? "No webhooks are being sent."
      : behind ? `Entries that the host has yet to take: ${figure(behind)}. It has those up to number ${delivered}.` : "The host has taken every entry.");
    return () => section({ id: "delivery" }, h2("The host's feed"), tags.p(delivery.data ? standing(delivery.data) : "…"));
  },
};

function showFaults() {
  close();
  location.hash = "overview";
  for (const list of document.querySelectorAll("main, #faults .steady")) list.scrollTo(0, 0);
}

function pick(id) {
  choice.picked = id;
  if (!id) return;
  get(`stock?${new URLSearchParams({ container: id })}`)
    .then(([container]) => container && showContainer(container), (error) => say(error.message, true));
}

function showCell([, , z]) {
  Object.assign(choice, { layer: z, alone: true, spread: false, wear: false });
  document.getElementById("picture").scrollIntoView({ block: "nearest" });
}

function modeButtons({ mode, reason } = {}) {
  const warning = `The warehouse is ${mode}: ${reason}\nIt starts to move as soon as you resume.`;
  // Consent to resume after one thing is no consent to resume after another.
  const subject = { path: "overview", holds: (now) => now.mode === mode && now.reason === reason };
  return div({ class: "buttons" },
    guarded("Pause", "pause", () => send("pause"), { off: mode !== "running" }),
    guarded("Resume", "resume", () => ask("resume", {}, warning, subject), { off: mode === "running" }),
    // Never held back, whatever the page knows or has just been tapped.
    button("Stop", () => send("stop"), {
      class: "danger repeats", disabled: me.role === "viewer", title: "No safety-rated emergency stop",
    }));
}

const Console = {
  setup() {
    followMe();
    const overview = poll(() => "overview", 700, LIVE_PATIENCE_MS), lists = orderLists(overview);
    Vue.watchEffect(() => (allowed.value = Boolean(overview.data) && !overview.error));
    const TABS = {
      overview: (now) => [faultCards(now, showCell), searched(lists.open, "Open orders")],
      orders: () => [tools(""), searched(lists.orders)],
      shipments: () => [tools(""), searched(lists.shipments)],
      stock: () => [tools("load put count"), searched(STOCK)],
      articles: () => [tools(""), searched(ARTICLES)],
      holds: () => [tools(""), searched(HOLDS)],
      recall: () => [Vue.h(Recall)],
      history: () => [searched(HISTORY)],
      ledger: () => [searched(MOVEMENTS)],
      shift: () => [Vue.h(Shift)],
      ports: (now) => [
        tools("layout/diff", a({ class: "button", href: "layout", download: "warehouse.yaml" }, "Export the layout")),
        section({ id: "ports" }, rowsOf(PORTS, now.ports)),
      ],
      service: (now) => [
        tools("",
          me.may.includes("backup") && a({ class: "button", href: "backup", download: "" }, "Download a backup")),
        section({ id: "outages" },
          h2("Out of service", now.outage_count > now.outages.length && `: ${now.outages.length} of ${now.outage_count}`),
          rowsOf(OUTAGES, now.outages)),
        Vue.h(Delivery),
        Vue.h(Wear),
      ],
    };
    let pictured = false;  // once it is there it stays, since it is slow to start
    return () => {
      const now = overview.data, tab = Object.hasOwn(TABS, hash.value) ? hash.value : "overview";
      const stock = now && `${figure(now.containers)} in ${figure(now.storage_cells)} cells · ${figure(now.moving)} moving`;
      pictured ||= tab === "overview";
      return [
        header(h1("cellstore"), healthLine(overview, stock, { onClick: showFaults }),
          modeButtons(now ?? {}), signOut()),
        nav(Object.keys(TABS).map((name) => a({ href: `#${name}`, "aria-current": name === tab ? "page" : null }, name))),
        div({ class: "stage" },
          main({ class: [tab, { stale: overview.error }], ...behind() },
            div({ class: "tab", key: tab }, now && TABS[tab](now)),
            now && pictured && Vue.h(Picture, { key: "3D", layers: now.size[2], seen: tab === "overview", onPick: pick })),
          Vue.h(Dialog, { ports: now?.ports ?? [] })),
        Vue.h(Toast),
      ];
    };
  },
};

Vue.createApp(Console).mount(document.body);
