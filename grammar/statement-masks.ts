// A statement as tree-sitter-c sees it: only what decides its nesting is left.

export type FragmentKind = keyof typeof MASKS;

/** What tree-sitter-c sees for each kind of fragment. */
export const MASKS = {
  /** An expression statement, a declaration, or braces with no jump, label or defer in them. */
  simple: ";",
  jump: ";",
  block: ";",
  /** An open conditional. */
  choice: ";",
  /** A dissolved brace: see src/parse/brackets.ts. */
  unbalanced: ";",
  if: "if(0)",
  /** Also `__except (...)` and `__finally`, whose `__try` is an `if`. */
  else: "else ",
  for: "for(;;)",
  while: "while(0)",
  do: "do ",
  switch: "for(;;)",
  /** `name(...)` before a statement, where no definition of the macro was seen. */
  unknown: "if(0)",
  /** A label has the shape of these prefixes: it takes one statement, and leaves an `else` to the nearest `if`. */
  label: "l:",
  case: "l:",
  defer: "l:",
  using: "l:",
} as const;
