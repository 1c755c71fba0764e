// The line that heads every page. It is green only if there is contact, no fault, and the warehouse runs.

import { me, post } from "./api.js";
import { counted, joined, tags } from "./dom.js";
import { say } from "./taps.js";

const { a, div, small, span, strong } = tags;

function health({ data, error }) {
  if (error) return ["alarm", "No contact", `${error}. What you see is out of date.`];
  if (!data) return ["waiting", "Connecting…", ""];
  const { mode, reason, faults, fault_count: count } = data;
  const title = joined([mode[0].toUpperCase() + mode.slice(1), count && counted(count, "fault")]);
  const look = count || mode === "stopped" ? "alarm" : mode === "paused" ? "warn" : "well";
  return [look, title, joined([faults[0]?.title, reason])];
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
  return me.role ? a({ id: "user", href: "sign-out", title: me.role, onClick }, span(me.name ?? me.role), small("Sign out")) : null;
}
