// A declaration as tree-sitter-c sees it. Qualifiers, storage classes and attributes are blank: the grammar fails on many
// of them, and none decides what is declared.

export const PART_MASKS = {
  /** A keyword, a struct, union or enum specifier, or `typeof (...)`. */
  type: "int",
  /** A name that stands where a type has to be. */
  typename: "int",
  qualifier: "",
  /** A storage class, a function specifier, a calling convention, or a macro that is empty. */
  storage: "",
  attribute: "",
  /** A word too many, with any operand: a macro that was not seen, or a keyword of some compiler. */
  unknown: "",
  name: "n",
  pointer: "*",
  open: "(",
  close: ")",
  parameters: "()",
  array: "[]",
  /** An initializer, or the width of a bit-field, with its `=` or `:`. */
  value: "=0",
  comma: ",",
  other: "@",
};
