import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default typescript.config(
  { ignores: ["dist", ".cache", "**/build"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["src/**/*.ts", "grammar/**/*.ts"],
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "no-restricted-syntax": [
        "error",
        {
          selector: ":matches(PropertyDefinition, AssignmentExpression[left.type='MemberExpression']) > :function",
          message:
            "V8 puts a function that is assigned to a property in the old heap, where it keeps all that it can reach alive until a full collection. Use a method.",
        },
      ],
    },
  },
);
