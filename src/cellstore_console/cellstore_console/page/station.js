// The screen at one port: what to take, put, count or present, and what comes next.

import { followMe, inPath, LIVE_PATIENCE_MS, me, poll, post } from "./api.js";
import { actButton, allowed, behind, Dialog, guarded, opened } from "./dialog.js";
import { button, cell, figure, goods, joined, tags, variety, words } from "./dom.js";
import { healthLine, signOut } from "./health.js";
import { onScan, shown as shownCode } from "./scanner.js";
import { now, Toast, unsettled } from "./taps.js";
import { Task } from "./task.js";

const { a, aside, div, h1, h2, header, li, main, ol, p, section, small, span, strong } = tags;
const PRAISE_MS = 6000;

const taskLine = (task) => joined([words(task.verb), task.quantity && `${figure(task.quantity)} ×`, variety(task)], " ");
const large = (id, text) => div({ id, class: ["large", { long: text.length > 16 }], title: text }, text);

function keypad(task) {
  const key = (text, press, more) => button(text, press, { class: "repeats", disabled: !task.sku, ...more });
  const none = () => Object.assign(task, { left: 0, editing: "amount", typing: false });
  return div({ id: "keypad" },
    [..."1234567890"].map((digit) => key(digit, () => task.press(digit))),
    key("Reset", () => task.reset(), { class: "repeats word" }),
    task.verb === "count"
      ? actButton("found", { order: task.order }, { class: "word" })
      : key("None left", none, { class: "repeats word", disabled: !task.sku || task.verb !== "take" }));
}

function figures(task, container) {
  const amount = task.amount ?? task.asked(container), onRecord = task.onRecord(container);
  const after = Math.max(0, onRecord + (task.verb === "put" ? amount : -amount));
  const field = (name, caption, value) => button([strong(figure(value)), small(caption)], () => task.edit(name), {
    id: name, class: ["repeats", { editing: task.editing === name, changed: task[name] !== null }],
  });
  const asked = task.verb === "count" ? `${figure(onRecord)} on record` : task.quantity && `of ${figure(task.quantity)}`;
  return div({ class: "figures" },
    field("amount", asked || "pieces", amount),
    task.verb !== "count" && field("left", "in it afterwards", task.left ?? after));
}

function visitPanel(task, { container, order }, slots) {
  const orders = task.parts.filter((part) => part.order !== order.id && task.verb === "take");
  const detail = (part) => joined([goods(part), part.order !== order.id && `for ${part.order}`, slots[part.order] && `into slot ${slots[part.order]}`], " ");
  const place = `${{ take: "from", put: "into", count: "in" }[task.verb]} ${container.id}`;
  const leaves = task.verb === "hand_over";
  return section({ id: "task", class: task.verb },
    h2(words(task.verb)),
    large("goods", leaves ? container.id : task.sku ?? (task.verb === "count" ? "empty?" : "which goods?")),
    p({ id: "place" }, joined([task.lot && `lot ${task.lot}`, !leaves && place, `cell ${cell(order.cell)}`])),
    task.sku && figures(task, container),
    div({ class: "notes" },
      container.hold && p({ class: "refused" }, `On hold: ${container.hold}`),
      task.choices.map((item) => button(variety(item), () => task.choose(item))),
      (orders.length > 0 || task.parts.some((part) => part.version || part.expiry)) && task.parts.map((part) => p(detail(part))),
      leaves && container.items.slice(0, 20).map((item) => p(goods(item)))));
}

function crossingPanel({ container, way, cell: at, problem }) {
  return section({ id: "task", class: way },
    h2(way === "in" ? "Present" : "Take away"), large("goods", container), p({ id: "place" }, `cell ${cell(at)}`),
    problem && p({ class: "refused" }, problem));
}

function nextPanel({ waiting, crossing, coming }) {
  const entry = (container, text) => li(strong(container), span(text));
  const work = ({ order, tasks }) => entry(order.container, tasks.map(taskLine).join("; ") || "present");
  const [first, ...others] = waiting;
  return aside({ id: "next" }, h2("Next"), ol(
    first?.tasks.slice(1).map((task) => entry(first.container.id, taskLine(task))),
    others.map(work),
    crossing.slice(first ? 0 : 1).map(({ container, way }) => entry(container, way === "in" ? "present" : "take away")),
    coming.map(work)));
}

const Station = {
  props: ["port"],
  setup({ port }) {
    const station = poll(() => `stations/${inPath(port)}`, 300, LIVE_PATIENCE_MS);
    const task = Vue.ref(null), since = Vue.ref(0), sent = Vue.ref(false);
    const verdict = Vue.reactive({ text: "", wrong: false, at: 0 });
    const judge = (text, wrong = false) => Object.assign(verdict, { text, wrong, at: performance.now() });
    const visit = Vue.computed(() => station.data?.waiting.find((each) => each.tasks.length));
    document.title = `${port} · cellstore`;
    Vue.watchEffect(() => (allowed.value = Boolean(station.data) && !station.error));
    Vue.watch(() => visit.value && Task.keyOf(visit.value), (key) => {
      [task.value, since.value, sent.value] = [key ? new Task(visit.value) : null, performance.now(), false];
    }, { flush: "sync" });

    async function confirm() {
      const own = task.value, { text, body } = own.confirmation(visit.value.container);
      sent.value = true;
      try {
        const { message } = await post(`orders/${inPath(own.order)}/confirm`, body);
        judge(`${joined([text, own.sku], ": ")}. ${message}`);
      } catch (error) {
        if (task.value === own) sent.value = false;
        judge(error.message, true);
      }
    }

    function scanned(code) {
      if (!allowed.value) throw new Error(`No contact, so ${shownCode(code)} was not booked.`);
      if (!task.value) {
        const [crossing] = station.data.crossing;
        if (!crossing) throw new Error(`Wrong scan: ${shownCode(code)}. No container is due here yet.`);
        if (station.data.crossing.some(({ container }) => container.trim() === code)) return `${code} is the right container.`;
        throw new Error(`Wrong scan: ${shownCode(code)}. This is for ${crossing.container}.`);
      }
      if (sent.value || unsettled(since.value)) throw new Error(`${shownCode(code)} came too soon, and was not booked. Look, and scan again.`);
      const meaning = task.value.scan(code, visit.value.container);
      if (meaning !== "confirm") return meaning;
      if (!me.may.includes("orders")) throw new Error(`The role ${me.role} may not confirm.`);
      confirm();
      return "";
    }

    onScan(() => !opened.value, (code) => {
      try {
        judge(scanned(code));
      } catch (error) {
        judge(error.message, true);
      }
    });

    function work({ crossing, port: { open } }) {
      if (task.value) {
        const { text, differs } = task.value.confirmation(visit.value.container);
        const more = { id: "confirm", class: differs ? "differs" : "", off: sent.value, "aria-disabled": unsettled(since.value) };
        return [visitPanel(task.value, visit.value, station.data.slots), keypad(task.value), guarded(text, "orders", confirm, more)];
      }
      if (crossing.length) return crossingPanel(crossing[0]);
      return section({ id: "task", class: "idle" }, h2(open ? "Waiting for a container" : "This port is closed"));
    }

    return () => {
      // A wrong scan stays on the screen until something is done right.
      const shown = verdict.text && (verdict.wrong || now.value - verdict.at < PRAISE_MS);
      const look = shown && (verdict.wrong ? "refused" : "right");
      return [
        header(h1(a({ href: "station" }, port)), healthLine(station), signOut()),
        div({ class: "stage" },
          main({ class: [look, { stale: station.error }], ...behind() },
            p({ id: "verdict", key: verdict.at, class: look, role: "alert" },
              shown ? verdict.text : task.value && small("Tap to confirm, or scan the ", task.value.sku ? "goods." : "code OK.")),
            station.data && [work(station.data), nextPanel(station.data)]),
          Vue.h(Dialog, { ports: [] })),
        Vue.h(Toast),
      ];
    };
  },
};

const Ports = {
  setup() {
    const overview = poll(() => "overview", 2000, LIVE_PATIENCE_MS);
    const link = ({ name, kind }) => a({ class: "button", href: `?${new URLSearchParams({ port: name })}` }, name, small(kind));
    return () => [
      header(h1("Which port?"), healthLine(overview), signOut()),
      div({ id: "choice" }, overview.data?.ports.map(link), a({ class: "button", href: "./" }, "Console")),
    ];
  },
};

Vue.createApp({
  setup() {
    followMe();
    const port = new URLSearchParams(location.search).get("port");
    return () => (port ? Vue.h(Station, { port }) : Vue.h(Ports));
  },
}).mount(document.body);
