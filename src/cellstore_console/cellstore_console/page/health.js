// The line that heads every page. It is green only if there is contact, no fault or alarm, and the warehouse runs.

import { me, post } from "./api.js";
import { joined, tags } from "./dom.js";
import { say } from "./taps.js";
import { language, t } from "./words.js";

const { a, div, small, span, strong } = tags;

const MODES = { running: t("Running"), paused: t("Paused"), stopped: t("Stopped") };
const FAULT_ALARMS = ["fault", "segment_silent"];  // which the faults tell already, but for cells that cannot be emptied

export const otherAlarms = ({ alarms, fault_count: count }) =>
  alarms.filter(({ code, subject }) => !(count && FAULT_ALARMS.includes(code)) || subject === "emptying");

function health({ data, error }) {
  if (error) return ["alarm", t("No contact"), joined([language === "en" && `${error}.`, t("What you see is out of date.")], " ")];
  if (!data) return ["waiting", t("Connecting…"), ""];
  const { mode, reason, faults, fault_count: count } = data, alarms = otherAlarms(data);
  const title = joined([
    MODES[mode],
    count && (count === 1 ? t("1 fault") : t("{count} faults", { count })),
    alarms.length && (alarms.length === 1 ? t("1 alarm") : t("{count} alarms", { count: alarms.length })),
  ]);
  const grave = count || mode === "stopped" || alarms.some(({ code }) => [...FAULT_ALARMS, "no_exit"].includes(code));
  return [grave ? "alarm" : mode === "paused" || alarms.length ? "warn" : "well", title, joined([faults[0]?.title, reason, alarms[0]?.text])];
}

export function healthLine(answer, otherwise = "", more = {}) {
  const [look, title, detail] = health(answer);
  return div({ id: "health", class: look, role: "status", title: detail, ...more },
    strong(title), small(detail || otherwise));
}

export function signOut() {
  const onClick = (event) => {
    event.preventDefault();
    post("sign-out").then(() => location.reload(), (error) => say(error.message, true));
  };
  return me.role ? a({ id: "user", href: "sign-out", title: me.role, onClick }, span(me.name ?? me.role), small(t("Sign out"))) : null;
}
