// Shows what the server says about the warehouse, and sends it the operator's choices and commands.

import { element, setText, showRows } from "./rows.js";

const SILENCE_MS = 8000;
const FIRST_WORD_MS = 60000;  // the server loads its libraries for the first page
const RETRY_MS = 2000;
const CONTACT = {
  searching: "Looking for the warehouse…",
  lost: "No contact with the warehouse. What you see is out of date.",
  closed: "No contact with the view's server. What you see is out of date. Trying again…",
};

const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");
const controls = byId("choice").elements;
let socket, watchdog, answerTimer;
let legends = { stock: [], wear: [] };

function connect() {
  const address = new URL("panel", location.href);
  address.protocol = location.protocol === "https:" ? "wss:" : "ws:";
  let problem = "";
  const giveUp = () => {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    showContact("closed", problem);
    setTimeout(connect, RETRY_MS);
  };
  const expect = (within) => {
    clearTimeout(watchdog);
    // A hidden tab is told nothing.
    watchdog = setTimeout(() => (document.hidden ? expect(within) : giveUp()), within);
  };
  socket = new WebSocket(address);
  socket.onopen = choose;
  socket.onclose = giveUp;
  socket.onmessage = (event) => {
    const news = JSON.parse(event.data);
    problem = news.error ?? "";
    expect(SILENCE_MS);
    show(news);
  };
  document.onvisibilitychange = () => {
    if (socket.readyState !== WebSocket.OPEN) return;
    showContact("searching");
    expect(SILENCE_MS);
    choose();
  };
  expect(FIRST_WORD_MS);
}

function choose() {
  const layer = controls.layer.valueAsNumber;
  const alone = controls.alone.checked;
  const all = controls.layer.value === controls.layer.max;
  byId("layers").value = alone ? `z = ${layer}` : all ? "all" : `z ≤ ${layer}`;
  controls.explode.disabled = alone || controls.spread.checked;
  byId("legend").replaceChildren(...legends[controls.wear.checked ? "wear" : "stock"].map(legendEntry));
  if (socket.readyState !== WebSocket.OPEN) return;
  socket.send(JSON.stringify({
    search: byId("search").value.toWellFormed?.() ?? byId("search").value,
    layer: all ? -1 : layer,
    alone,
    explode: controls.explode.valueAsNumber,
    spread: controls.spread.checked,
    wear: controls.wear.checked,
    ids: controls.ids.checked,
    visible: !document.hidden,
  }));
}

function legendEntry([caption, [red, green, blue]]) {
  const entry = element("li", caption);
  entry.prepend(element("i"));
  entry.firstChild.style.background = `rgb(${255 * red} ${255 * green} ${255 * blue})`;
  return entry;
}

async function command(body) {
  let answer;
  try {
    const headers = { "content-type": "application/json" };
    answer = await (await fetch("commands", { method: "POST", headers, body: JSON.stringify(body) })).json();
  } catch {
    answer = { error: "No answer came. Look at the orders before you try again." };
  }
  setText(byId("answer"), answer.error ?? answer.message);
  byId("answer").className = answer.error ? "refused" : "";
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => setText(byId("answer"), ""), answer.error ? 15000 : 5000);
  return !answer.error;
}

function showContact(contact, text = "") {
  const live = contact === "live";
  setText(byId("banner"), text || CONTACT[contact] || "");
  byId("banner").hidden = !byId("banner").textContent;
  byId("banner").className = contact === "lost" || contact === "closed" ? "alarm" : "";
  document.body.className = live ? "" : "stale";
  for (const button of document.querySelectorAll(live ? ".command" : "button")) button.disabled = !live;
}

function show(news) {
  if (news.canvas) {
    byId("canvas").contentWindow.location.replace(new URL(news.canvas, location.href));
    setText(byId("name"), news.namespace === "/" ? "" : news.namespace);
    legends = news.legend;
    choose();
  }
  if (news.picked !== undefined) {
    byId("search").value = news.picked;
    choose();
  }
  if (news.contact === "live") {
    showContact("live", news.mode === "running" ? "" : `The warehouse is ${news.mode}: ${news.reason}`);
    showHeader(news);
    showLists(news);
  } else if (news.contact) {
    showContact(news.contact);
  }
}

function showHeader(news) {
  setText(byId("mode"), news.mode);
  byId("mode").className = news.mode;
  byId("pause").hidden = news.mode !== "running";
  byId("resume").hidden = news.mode === "running";
  byId("figures").replaceChildren(...[
    news.size.join("×"),
    `${count(news.stock)} in stock`,
    `${count(news.moving)} moving`,
    `${count(news.rate)} orders per hour (last ${news.rate_minutes} min)`,
  ].map((text) => element("li", text)));
  if (Number(controls.layer.max) !== news.size[2] - 1) {
    controls.layer.max = news.size[2] - 1;
    controls.layer.value = controls.layer.max;
    choose();
  }
  const ports = byId("load").elements.port;
  if (ports.dataset.names !== JSON.stringify(news.ports)) {
    ports.dataset.names = JSON.stringify(news.ports);
    ports.replaceChildren(new Option("Any port", ""), ...news.ports.map((name) => new Option(name, name)));
  }
}

function showLists(news) {
  const tally = (id, rows, total) =>
    setText(byId(id), rows.length < total ? `first ${rows.length} of ${count(total)}` : count(total));
  tally("fault-count", news.faults, news.fault_count);
  tally("order-count", news.orders, news.open);
  tally("found-count", news.found, news.found_count);
  byId("trouble").hidden = !news.fault_count;
  showRows(byId("faults"), news.faults, (fault) => ({ title: fault.what, note: fault.why }));
  showRows(byId("orders"), news.orders, (order) => {
    const moves = order.done + order.left;
    return {
      title: `${order.op} ${order.container} · ${order.state}`,
      note: order.reason || (moves ? `${order.done} of ${moves} moves, about ${order.seconds} s left` : ""),
      warn: Boolean(order.reason),
      share: moves ? order.done / moves : undefined,
      button: "Cancel",
      press: order.state !== "cancelling" && (() => command({ action: "cancel", order: order.key })),
    };
  });
  showRows(byId("found"), news.found, (container) => ({
    title: `${container.key} at ${container.at}`,
    note: [container.goods, container.hold && `on hold: ${container.hold}`].filter(Boolean).join(" · "),
    warn: Boolean(container.hold),
    button: "Unload",
    press: !container.ordered && (() => command({ action: "unload", container: container.key })),
  }));
  showRows(byId("ended"), news.ended, (order) => ({
    title: `${order.op} ${order.container} · ${order.state}`,
    note: order.state === "done" ? "" : order.reason,
    warn: order.state === "failed",
  }));
  showRows(byId("wear"), news.wear, (cell) => ({
    title: `${cell.key}: ${count(cell.transfers)} of ${count(cell.limit)} on ${cell.axis}`,
    note: cell.transfers > cell.limit ? "due for service" : "",
    warn: true,
    share: cell.transfers / cell.limit,
  }));
}

byId("choice").oninput = byId("search").oninput = choose;
byId("pause").onclick = () => command({ action: "pause" });
byId("resume").onclick = () => command({ action: "resume" });
byId("load").onsubmit = async (event) => {
  event.preventDefault();
  const { container, sku, mass, port } = event.target.elements;
  const body = { container: container.value.trim(), sku: sku.value.trim(), mass: Number(mass.value), port: port.value };
  if (await command({ action: "load", ...body })) container.value = "";
};
connect();
