// Every bound on the input, in one place. docs/language.md states them for users.

export const LIMITS = {
  fileBytes: 128 * 1024 * 1024,
  /** Brackets, statements or conditionals inside each other, in a function that uses defer. */
  nesting: 500,
  includeDepth: 200,
  /** Headers entered for one file, repeats counted. */
  includes: 50_000,
  /** Macro calls inside each other's arguments. */
  macroDepth: 256,
  /** Tokens that macros may produce for one function. */
  macroTokens: 4_000_000,
  /** Configurations for which one function or one macro call is analysed. */
  configurations: 256,
} as const;

/** From this size on, a file repays preparing for it. */
export const LARGE_BYTES = 1_000_000;
