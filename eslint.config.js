// @ts-check

import js from "@eslint/js";
import globals from "globals";

const PAGE = "src/cellstore_console/cellstore_console/page";
// These have no types. Every other file of the pages is linted, and asks for tsc with `@ts-check`.
const UNTYPED = "acts api console dialog dom faults fields health lists picture shift table taps".split(" ");

export default [
  { ignores: [".run", "build", "install", ...UNTYPED.map((name) => `${PAGE}/${name}.js`)] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, Vue: "readonly" } } },
];
