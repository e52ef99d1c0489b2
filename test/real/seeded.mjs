// Seeds one kind of mistake into adopted code, at each defer that frees a plain variable.
const FREE = /^(\s*)defer ((\w*_free|free)\((\w+)\));$/;

/** For each warning, a statement that should draw it, from the deferred call and its variable. */
export const MISTAKES = {
  "double-release": (call) => `${call};`,
  escape: (_, name) => `seeded = ${name};`,
  moved: (_, name) => `${name}++;`,
};

/**
 * Adds the mistake before the last `return` of each function that has such a defer in its outermost block, on the same
 * line. `lines` count from 1.
 */
export function seed(source, mistake) {
  const text = source.split("\n");
  const lines = [];
  let pending;
  text.forEach((line, at) => {
    const match = FREE.exec(line);
    if (match && /^(\t| {4})$/.test(match[1])) pending = match;
    if (line !== "}") return;
    if (pending && /^(\t| {4})return\b.*;$/.test(text[at - 1])) {
      const [, indent, call, , name] = pending;
      // The result is computed first, since a use after the mistake would be another mistake.
      text[at - 1] =
        `${indent}${text[at - 1].replace(/^\s*return\b(.*);/, "(void)($1 );")} ${mistake(call, name)} return 0;`;
      lines.push(at);
    }
    pending = undefined;
  });
  return { code: text.join("\n"), lines };
}
