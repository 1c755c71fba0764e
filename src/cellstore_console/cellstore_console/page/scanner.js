// A keyboard-wedge scanner types a code and then Enter or Tab. No field needs the focus for it.

const FORGET_MS = 3000;  // a stray key must not spoil the next scan

// A code as a screen may show it. One that could be somebody's token, in any keyboard layout, is not shown.
export const shown = (code) => (/[\p{L}\p{N}._~+/=-]{16}|^\S{16,}$/u.test(code) ? "a long code" : code);

// `listens()` is false while the keys belong to a form.
export function onScan(listens, hear) {
  let typed = "", at = 0;
  addEventListener("keydown", (event) => {
    const shortcut = (event.ctrlKey && !event.altKey) || event.metaKey;  // AltGr counts as both
    if (!listens() || shortcut) return;
    if (event.timeStamp - at > FORGET_MS) typed = "";
    at = event.timeStamp;
    if ((event.key === "Enter" || event.key === "Tab") && typed) {
      event.preventDefault();
      const code = typed.trim();
      typed = "";
      hear(code);
    } else if ([...event.key].length === 1 && (typed || event.key !== " ")) {
      event.preventDefault();
      typed += event.key;
    }
  }, true);
}
