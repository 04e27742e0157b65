import js from "@eslint/js";
import ts from "typescript-eslint";

export default [
  { ignores: ["dist", "**/__generated__"] },
  js.configs.recommended,
  ...ts.configs.strict,
  { rules: { eqeqeq: ["error", "always", { null: "ignore" }], "prefer-const": "error" } },
];
