// An expression as tree-sitter-c sees it: its operators, with a stand-in for each operand.

export const OPERANDS = {
  name: "n",
  /** Not a number, which would take a sign before it for its own. */
  literal: '""',
  /** The type in a cast, a compound literal or `sizeof`, with its parentheses. */
  type: "(int)",
  /** A statement expression, a type as an argument, or anything else that is one operand and is not read. */
  opaque: "'o'",
};

/** Other spellings of an operator, and operators that bind as one which the grammar has. */
export const OPERATORS = new Map([
  ["__extension__", ""],
  ["__real__", "~"],
  ["__imag__", "~"],
  ...["_Alignof", "alignof", "__alignof", "__alignof__", "_Countof"].map((word): [string, string] => [word, "sizeof"]),
]);
