// The warehouse in 3D. The server draws it; this tells it what to show, and hears which container was clicked.

import { tags } from "./dom.js";

const { div, i, iframe, input, label, li, output, p, section, ul } = tags;
const RETRY_MS = 2000;

// A layer of -1 stands for all of them.
export const choice = Vue.reactive({
  search: "", picked: "", layer: -1, alone: false, explode: 0, spread: false, ids: true, wear: false, visible: true, aspect: 1.5,
});

export const Picture = {
  props: ["layers", "seen", "onPick"],
  setup(props) {
    const frame = Vue.ref(), legends = Vue.ref({ stock: [], wear: [] }), problem = Vue.ref("");
    let socket;
    const choose = () => {
      const search = choice.search.toWellFormed?.() ?? choice.search;
      if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ ...choice, search }));
    };
    const look = () => (choice.visible = props.seen && !document.hidden);

    function connect() {
      const address = new URL("picture", location.href);
      address.protocol = location.protocol === "https:" ? "wss:" : "ws:";
      socket = Object.assign(new WebSocket(address), { onopen: choose, onclose: () => setTimeout(connect, RETRY_MS) });
      socket.onmessage = ({ data }) => {
        const news = JSON.parse(data);
        problem.value = news.error ?? "";
        if (news.canvas) frame.value.contentWindow.location.replace(new URL(news.canvas, location.href));
        if (news.legend) legends.value = news.legend;
        if (news.picked !== undefined) props.onPick(news.picked);
      };
    }

    Vue.watch(choice, choose);
    Vue.watchEffect(look);
    document.addEventListener("visibilitychange", look);
    Vue.onMounted(() => {
      new ResizeObserver(([{ contentRect: { width, height } }]) => height && (choice.aspect = width / height))
        .observe(frame.value);
      if (document.createElement("canvas").getContext("webgl2")) connect();
      else problem.value = "This browser has no WebGL, so there is no picture. All else works without it.";
    });

    const flag = (name, text) => label({ class: "checkbox" },
      input({ name, type: "checkbox", checked: choice[name], onChange: ({ target }) => (choice[name] = target.checked) }), text);
    const swatch = ([text, [red, green, blue]]) =>
      li(i({ style: { background: `rgb(${255 * red} ${255 * green} ${255 * blue})` } }), text);
    return () => {
      const top = props.layers - 1, layer = choice.layer < 0 ? top : choice.layer;
      const cut = ({ target }) => (choice.layer = target.valueAsNumber === top ? -1 : target.valueAsNumber);
      return section({ id: "picture" },
        div({ class: "frame" },
          iframe({ id: "canvas", ref: frame, title: "The warehouse in 3D" }), problem.value && p({ class: "empty" }, problem.value)),
        ul({ id: "legend" }, legends.value[choice.wear ? "wear" : "stock"].map(swatch)),
        div({ class: "tools" },
          input({
            name: "find", type: "search", maxlength: 200, placeholder: "Find id or SKU", "aria-label": "Find",
            value: choice.search, onInput: ({ target }) => Object.assign(choice, { search: target.value, picked: "" }),
          }),
          label("Layer", input({ name: "layer", type: "range", min: 0, max: top, value: layer, onInput: cut }),
            output(choice.alone ? `z = ${layer}` : layer === top ? "all" : `z ≤ ${layer}`)),
          label("Explode", input({
            name: "explode", type: "range", min: 0, max: 1, step: 0.05, value: choice.explode,
            disabled: choice.alone || choice.spread, onInput: ({ target }) => (choice.explode = target.valueAsNumber),
          })),
          flag("alone", "Only this layer"), flag("spread", "Side by side"), flag("ids", "Ids"), flag("wear", "Wear map")));
    };
  },
};
