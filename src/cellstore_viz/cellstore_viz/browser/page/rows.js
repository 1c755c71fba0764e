// Lists that are updated in place. Users' words reach the page through textContent alone.

const STEADY_MS = 1500;
let pointer = { list: null, at: 0 };
addEventListener("pointermove", (event) => {
  pointer = { list: event.target.closest?.("ul"), at: Date.now() };
});

export function element(tag, text = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function newRow(key) {
  const row = element("li");
  row.dataset.key = key;
  row.append(element("div"), element("progress"), element("button"));
  row.firstChild.append(element("span"), element("small"));
  return row;
}

// `describe` turns an item into {title, note, warn, share, button, press}.
export function showRows(list, items, describe) {
  // Rows keep their places under a moving pointer, or a click could hit the wrong container.
  const steady = pointer.list === list && Date.now() - pointer.at < STEADY_MS;
  const left = new Map([...list.children].map((row) => [row.dataset.key, row]));
  items.forEach((item, place) => {
    const row = left.get(item.key) ?? list.appendChild(newRow(item.key));
    left.delete(item.key);
    if (!steady && list.children[place] !== row) list.insertBefore(row, list.children[place]);
    const { title, note = "", warn = false, share, button, press } = describe(item);
    const [words, bar, action] = row.children;
    setText(words.firstChild, title);
    setText(words.lastChild, note);
    row.className = warn ? "warn" : "";
    bar.hidden = share === undefined;
    bar.value = share ?? 0;
    action.hidden = !button;
    action.disabled = !press;
    action.onclick = press || null;
    setText(action, button ?? "");
  });
  for (const row of left.values()) {
    row.className = "gone";
    row.lastChild.disabled = true;
    if (!steady) row.remove();
  }
}
