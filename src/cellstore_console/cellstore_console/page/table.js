// A list with its buttons, searched and paged by the server.

import { poll } from "./api.js";
import { button, figure, tags } from "./dom.js";
import { Steady } from "./taps.js";

const { div, input, option, section, select, span } = tags;
const PAGE = 25;
const TYPING_MS = 200;

// `list` has `columns` of [caption, text of a row, share of the width], `keyOf`, `empty`, and perhaps
// `buttons`, `warns`, and `details`, which the first column then opens.
export function rowsOf(list, rows, scope) {
  const { columns, keyOf, empty, buttons = () => [], details, warns = () => false } = list;
  const style = { "--columns": columns.map(([, , share = 1]) => `minmax(0, ${share}fr)`).join(" ") };
  const draw = (row, gone) => {
    const [first, ...rest] = columns.map(([, text]) => String(text(row, gone) ?? ""));
    const lead = details ? button(span(first), () => details(row), { class: "link" }) : span({ title: first }, first);
    return [
      div({ class: ["cells", { warns: warns(row) }] }, lead, rest.map((text) => span({ title: text }, text))),
      div({ class: "buttons" }, buttons(row, gone)),
    ];
  };
  return div({ class: "table", style: { ...style, "--buttons": list.room ?? 0 } },
    div({ class: "heads" }, div({ class: "cells" }, columns.map(([caption]) => span(caption))), div({ class: "buttons" })),
    Vue.h(Steady, { rows: rows ?? [], keyOf, draw, empty: rows ? empty : "…", scope }));
}

// `list` also has `among`, `hint`, and perhaps `kinds`: the values of `only`, each with its caption.
export const Searched = {
  props: ["list", "bare"],
  setup({ list, bare }) {
    const kinds = Object.entries(list.kinds ?? {});
    const query = Vue.reactive({ text: "", only: kinds[0]?.[0] ?? "", skip: 0, limit: PAGE });
    const page = poll(() => `search/${list.among}?${new URLSearchParams(query)}`, 1000);
    const narrow = (change) => Object.assign(query, change, { skip: 0 });
    // A page that has emptied gives way to the last one that has rows.
    Vue.watch(() => page.data, ({ total, rows }) => {
      if (!rows.length && query.skip) query.skip = Math.max(0, PAGE * Math.floor((total - 1) / PAGE));
    });
    let typing;
    const type = ({ target }) => {
      clearTimeout(typing);
      typing = setTimeout(() => narrow({ text: target.value }), TYPING_MS);
    };
    return () => {
      const { total = 0, rows } = page.data ?? {}, skip = Number(new URLSearchParams(page.path).get("skip"));
      const turn = (text, to, off) =>
        button(text, () => (query.skip = to), { class: "repeats", disabled: off });
      const range = rows?.length ? `${figure(skip + 1)}–${figure(skip + rows.length)}` : "0";
      return section({ id: list.among, class: { stale: page.error } },
        div({ class: "tools" },
          bare ? tags.h2(bare) : [
            input({ type: "search", maxlength: 200, placeholder: list.hint, "aria-label": list.hint, onInput: type }),
            kinds.length > 0 && select({ "aria-label": "Show", onChange: ({ target }) => narrow({ only: target.value }) },
              kinds.map(([value, text]) => option({ value }, text))),
          ],
          div({ class: "pager" },
            span({ title: page.error }, page.error || `${range} of ${figure(total)}`),
            turn("Previous", Math.max(0, query.skip - PAGE), !query.skip),
            turn("Next", query.skip + PAGE, query.skip + PAGE >= total))),
        rowsOf(list, total && !rows.length ? undefined : rows, page.path));
    };
  },
};
