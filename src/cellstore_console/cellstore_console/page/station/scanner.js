// @ts-check
// Collects what a scanner types or inserts. The warehouse says what a code means, whatever the keyboard layout.

import { t } from "../words.js";

const FORGET_MS = 3000;  // a stray key must not spoil the next scan
const INSERTED_MS = 400;  // inserted text that no Enter follows is a whole code after this long
const GROUP_SEPARATOR = "\x1d";  // of GS1 codes; it is typed as Ctrl+]

/**
 * A code as a screen may show it. One that could be somebody's token, in any keyboard layout, is not shown.
 * @param {string} code
 * @returns {string}
 */
export const shown = (code) => (/[\p{L}\p{N}._~+/=-]{16}|^\S{16,}$/u.test(code) ? t("a long code") : code);

/**
 * The sign that a key adds to a code, as it would be without Caps Lock.
 * @param {KeyboardEvent} event
 * @returns {string}
 */
function signOf(event) {
  const { key, ctrlKey, altKey, metaKey, shiftKey } = event;
  if (ctrlKey && !altKey) return event.code === "BracketRight" || key === "]" ? GROUP_SEPARATOR : "";  // AltGr is both
  if (metaKey || [...key].length !== 1) return "";
  if (!event.getModifierState("CapsLock")) return key;
  return shiftKey ? key.toUpperCase() : key.toLowerCase();
}

/**
 * @param {() => boolean} listens false while the keys belong to a form
 * @param {(code: string) => void} hear
 * @returns {void}
 */
export function onScan(listens, hear) {
  let typed = "", at = 0, timer = 0;
  const finish = () => {
    const code = typed.trim();
    typed = "";
    clearTimeout(timer);
    if (code) hear(code);
  };
  /** @param {Event} event */
  const forgetOld = ({ timeStamp }) => {
    if (timeStamp - at > FORGET_MS) typed = "";
    at = timeStamp;
  };
  addEventListener("keydown", (event) => {
    if (!listens()) return;
    forgetOld(event);
    const sign = signOf(event), ends = ["Enter", "Tab"].includes(event.key);
    if (typed ? !(sign || ends) : !sign.trim()) return;
    event.preventDefault();
    typed += sign;
    if (ends) finish();
  }, true);

  // Inserted text needs a field that has the focus. This one is out of sight, and opens no keyboard.
  const field = Object.assign(document.createElement("textarea"), { id: "scanner", inputMode: "none", tabIndex: -1 });
  field.setAttribute("aria-label", t("Scanner"));
  field.autocapitalize = "off";
  document.documentElement.append(field);
  /** @param {Event} event */
  const takeInserted = (event) => {
    if (event instanceof InputEvent && event.isComposing) return;
    forgetOld(event);
    const [first, ...further] = field.value.split(/[\r\n\t]+/);
    field.value = "";
    typed += first;
    for (const text of further) {
      finish();
      typed = text;
    }
    clearTimeout(timer);
    if (typed) timer = setTimeout(finish, INSERTED_MS);
  };
  field.addEventListener("input", takeInserted);
  field.addEventListener("compositionend", takeInserted);
  const keepFocus = () => listens() && document.activeElement === document.body && field.focus({ preventScroll: true });
  addEventListener("click", () => setTimeout(keepFocus), true);
  setInterval(keepFocus, 200);
}
