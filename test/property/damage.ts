// Random damage to a C file: words are cut out, copied, or put in.
import fc from "fast-check";

export const SPLINTERS = [
  ..."{}()[];:,\"'\\#?=*\0\xff\x95\r\n",
  ...["/*", "*/", "//", "##", "({", "})", "\\\n", "<%", "??<", 'R"(', "[[", "&&", "..."],
  ...[
    "defer",
    "_Defer",
    "return",
    "break",
    "continue",
    "goto",
    "else",
    "do",
    "case",
    "default",
    "while",
    "if",
    "switch",
    "for",
  ].map((word) => ` ${word} `),
  ...[
    "using",
    "use",
    "defer_return",
    "defer_function",
    "struct",
    "enum",
    "typedef",
    "__label__",
    "asm goto",
    "__VA_OPT__",
    "_Pragma",
  ].map((word) => ` ${word} `),
  ...[
    "if X",
    "ifdef ALT",
    "else",
    "elif 1",
    "endif",
    "define",
    "define X(",
    "undef defer",
    "include",
    "line",
    "pragma",
  ].map((line) => `\n#${line}\n`),
];

const place = fc.noBias(fc.nat(100_000));
const mutation = fc.oneof(
  { weight: 1, arbitrary: place.map((at) => (parts) => parts.slice(0, at % parts.length)) },
  {
    weight: 6,
    arbitrary: fc.tuple(place, fc.constantFrom(1, 1, 2, 9)).map(
      ([at, count]) =>
        (parts) =>
          parts.toSpliced(at % parts.length, count),
    ),
  },
  {
    weight: 6,
    arbitrary: fc.tuple(place, fc.nat(1), fc.constantFrom(...SPLINTERS)).map(
      ([at, count, text]) =>
        (parts) =>
          parts.toSpliced(at % parts.length, count, text),
    ),
  },
  {
    weight: 3,
    arbitrary: fc.tuple(place, place, fc.nat(12)).map(
      ([at, from, count]) =>
        (parts) =>
          parts.toSpliced(at % parts.length, 0, ...parts.slice(from % parts.length).slice(0, count)),
    ),
  },
);

export const damaged = (source) =>
  fc
    .array(mutation, { minLength: 1, maxLength: 3 })
    .map((mutations) => mutations.reduce((parts, mutate) => mutate(parts), source.match(/\w+\s*|[^]\s*/g)).join(""));
