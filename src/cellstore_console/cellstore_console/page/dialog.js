// The one dialog of a page: an act's form, or the details of a row. It leaves the header, and so Stop, in reach.

import { ACTS } from "./acts.js";
import { freshKey, get, me, poll, post } from "./api.js";
import { button, joined, tags } from "./dom.js";
import { fieldOf, readFields } from "./fields.js";
import { say, unsettled } from "./taps.js";
import { t } from "./words.js";

const { dd, div, dl, dt, form, h2, label, li, option, p, pre, select, span, ul } = tags;
const LOG_LENGTH = 50;

export const opened = Vue.shallowRef(null);
let closedAt = -Infinity;
export function close() {
  if (opened.value) closedAt = performance.now();
  opened.value = null;
}
// For what lies behind the dialog: a tap that was meant for the dialog must not land there.
export const behind = () => ({ inert: Boolean(opened.value), "aria-disabled": unsettled(closedAt) });
export const allowed = Vue.ref(false);  // false while what the page shows is out of date
addEventListener("keydown", (event) => event.key === "Escape" && close());

// `preset` fills in the fields; its other keys are sent as they are. `warning` stands out above them.
// With a `subject`, the form closes once `subject.holds` is false of what `subject.path` answers.
export function ask(name, preset = {}, warning = "", subject = null) {
  opened.value = { id: freshKey(), name, preset, warning, subject };
}

// `facts(row)` gives pairs of a caption and a text, and `buttons(row)` draws what can be done. With a `path`, the
// row is kept up to date from there, by way of `pick`.
export function tell(title, row, { facts, buttons = () => [], path, pick = (answer) => answer }) {
  opened.value = { id: freshKey(), title, details: { row, facts, buttons, path, pick } };
}

function withdraw(own) {
  if (opened.value !== own) return;
  close();
  say("That has changed meanwhile, so nothing was done. Look again.", true);
}

// A button for a route, which stays in its place when it cannot be used.
export function guarded(text, route, press, { off, ...more } = {}) {
  const may = me.may.includes(route), title = may ? null : `The role ${me.role} may not do this`;
  return button(text, press, { disabled: Boolean(off) || !may || !allowed.value, title, ...more });
}

export function actButton(name, preset, { subject, ...more } = {}) {
  const { title, role, route = name } = ACTS[name];
  return guarded(title, role ?? route, () => ask(name, preset, "", subject), more);
}

const outcome = (answer) => answer.message
  ?? `${answer.ended ? answer.state : "accepted"}: ${answer.op} ${answer.container || answer.id}`;

export const send = (route, body, wording = outcome) =>
  post(route, body).then((answer) => say(wording(answer)), (error) => say(error.message, true));

async function inBase64(file) {
  return btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
}

// The inputs keep their own text: nothing that is drawn later can overwrite what has been typed since.
function field(name, required, preset, ports, act) {
  const { label: caption, read, options, none, tag = "input", ...more } = fieldOf(name, act);
  const given = Array.isArray(preset) ? preset.join(" ") : String(preset ?? "");
  const choices = options && ["", ...options(ports)].map((value) =>
    option({ value, defaultSelected: value === given }, value || (required ? "" : none)));
  const input = options
    ? select({ name, required }, choices)
    : tags[tag]({ name, required, autocomplete: "off", autocapitalize: "off", defaultValue: given, ...more });
  return label({ class: more.type ?? tag }, span(caption), input);
}

const Form = {
  props: ["name", "preset", "warning", "ports"],
  setup(props) {
    const act = ACTS[props.name], element = Vue.ref(), log = Vue.ref([]), busy = Vue.ref(false);
    const needs = act.fields.split(" "), names = needs.map((name) => name.replace("!", ""));
    const hidden = Object.fromEntries(Object.entries(props.preset).filter(([key]) => !names.includes(key)));
    const note = (text, refused) => (log.value = [{ text, refused }, ...log.value].slice(0, LOG_LENGTH));
    const own = opened.value;
    let key = freshKey(), queue = Promise.resolve();
    function focus() {
      const inputs = [...element.value.querySelectorAll("input, textarea")];
      // Enter in a field sends the form, so what starts drives gets no field that a stray scan could end in.
      if (!act.danger) (inputs.find((input) => input.required && !input.value) ?? inputs[0])?.focus();
    }
    // A scan goes into the form wherever a tap has left the focus.
    const catchKey = (event) => /^\S$/u.test(event.key) && !event.ctrlKey && !event.target.matches("input, textarea, select") && focus();
    Vue.onMounted(() => (focus(), addEventListener("keydown", catchKey, true)));
    Vue.onUnmounted(() => removeEventListener("keydown", catchKey, true));
    const { subject } = own, question = Vue.ref("");
    if (subject) {
      const answer = poll(() => subject.path, 700);
      Vue.watch(() => answer.data, (data) => busy.value || subject.holds(data) || withdraw(own));
    }

    // A refusal names the fields as the form does.
    const inFormWords = (text) => names.reduce((words, name) => words.replaceAll(
      new RegExp(name.includes("_") ? `\\b${name}\\b` : `^${name}(?= (must|is|has|entry)\\b)`, "g"), `“${fieldOf(name, act).label}”`), text);

    async function carryOut(values, once) {
      try {
        if (subject && !subject.holds(await get(subject.path))) return withdraw(own);
        const before = question.value;
        question.value = (await act.question?.(values)) || "";
        if (question.value && question.value !== before) return;
        if (values.file instanceof File) values.file = await inBase64(values.file);
        const route = act.route?.call?.(null, values) ?? act.route ?? props.name;
        const unique = act.keyless ? {} : { [route === "orders" ? "order_id" : "key"]: once };
        const answer = await post(route, { ...unique, ...act.fixed, ...(act.shape?.(values) ?? values) });
        const next = act.next?.(answer, values) ?? outcome(answer);
        if (Array.isArray(next)) return ask(...next);
        if (act.stays && opened.value === own) return note(next);
        say(next, answer.unseen?.length > 0);
        if (opened.value === own) close();
      } catch (error) {
        if (!error.inDoubt) key = freshKey();  // otherwise sending it again must not do it twice
        const text = joined([act.stays && values.container, inFormWords(error.message)], ": ");
        opened.value === own ? note(text, true) : say(text, true);
      } finally {
        busy.value = false;
      }
    }

    function submit(event) {
      event.preventDefault();
      if (busy.value) return;
      const first = element.value.elements[names[0]], scanned = first.value;
      try {
        const values = { ...hidden, ...readFields(element.value, names, act) }, once = act.stays ? freshKey() : key;
        busy.value = !act.stays;
        // One at a time, since a port admits containers in the order in which their loads are accepted.
        queue = queue.then(() => carryOut(values, once));
      } catch (error) {
        note(joined([act.stays && scanned.trim(), error.message], ": "), true);
      }
      if (act.stays) {  // now, and not when the answer comes: by then the next id is half typed
        first.value = "";
        first.focus();
      }
    }

    const logged = () => ul({ class: "log", "aria-live": "polite" }, log.value.map(({ text, refused }) => li({ class: { refused } }, text)));
    return () => form({ ref: element, onSubmit: submit },
      h2(act.title),
      props.warning && pre({ class: "warning" }, props.warning),
      act.about && p(act.about),
      act.stays && logged(),
      div({ class: "fields" }, names.map((name, n) => field(name, needs[n] !== name, props.preset[name], props.ports, act))),
      question.value && pre({ class: "warning" }, question.value),
      div({ class: "buttons" },
        tags.button({ class: act.danger ? "danger" : "primary", disabled: busy.value }, question.value ? "Yes, do that" : act.title),
        button(act.stays ? "Done" : t("Back"), close)),
      !act.stays && logged());
  },
};

const Details = {
  props: ["title", "details"],
  setup({ title, details: { row: first, facts, buttons, path, pick } }) {
    const answer = path ? poll(() => path, 1000) : {};
    return () => {
      const row = answer.data ? pick(answer.data) : first;
      return [
        h2(title),
        div({ class: "buttons" }, row && buttons(row), button("Back", close)),
        row ? dl(facts(row).filter(([, text]) => text || text === 0).map(([caption, text]) => [dt(caption), dd(text)])) : p("It is no longer on record."),
      ];
    };
  },
};

export function Dialog({ ports }) {
  if (!opened.value) return null;
  const { id, name, preset, warning, title, details } = opened.value;
  const content = name ? Vue.h(Form, { name, preset, warning, ports }) : Vue.h(Details, { title, details });
  const onVnodeMounted = ({ el }) => el.contains(document.activeElement) || el.focus();
  return div({ class: "backdrop", key: id },
    div({ role: "dialog", "aria-label": title ?? ACTS[name].title, tabindex: -1, onVnodeMounted }, content));
}
Dialog.props = ["ports"];
