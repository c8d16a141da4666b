// Paths are from the project's root, where `npm run lint` goes.

import js from "@eslint/js";
import globals from "globals";

const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
  property,
  message: "A run's text must stay text: use `make` or `textContent`.",
}));

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: "error", "prefer-const": ["error", { destructuring: "all" }], "no-restricted-properties": ["error", ...markup] },
  },
  { files: ["labtest/viewer/tests/**"], languageOptions: { globals: globals.node } },
];
