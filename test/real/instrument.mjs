// Gives the functions of third-party C a counted entry and a deferred counted exit. It finds them by its own simple
// means, so that it does not share a fault with cdefer.

const LEXEME =
  /\/\*[^]*?\*\/|\/\/.*|"(?:\\[^]|[^"\\\n])*"|'(?:\\[^]|[^'\\\n])*'|^[ \t]*#[ \t]*(\w*)(?:\/\*[^]*?\*\/|\\\r?\n|.)*|\w+|\S/gm;

const COUNTERS = "extern long counted_entries, counted_exits;";

/** Prints the counts to the file named by COUNTS when the program ends, however it does. */
export const REPORTER = `#include <stdio.h>
#include <stdlib.h>
long counted_entries, counted_exits;
__attribute__((destructor)) static void report(void) {
    FILE *file = fopen(getenv("COUNTS"), "w");
    fprintf(file, "%ld %ld", counted_entries, counted_exits);
    fclose(file);
}
`;

/** The offsets just after the `{` of each function. */
function bodiesOf(source) {
  const bodies = [];
  const conditionals = [];
  let depth = 0;
  let previous = "";
  for (const { 0: text, 1: directive, index } of source.matchAll(LEXEME)) {
    if (directive?.startsWith("if")) conditionals.push(depth);
    else if (directive?.startsWith("el")) depth = conditionals.at(-1);
    else if (directive === "endif") conditionals.pop();
    if (directive !== undefined || text.startsWith("/*") || text.startsWith("//")) continue;
    if (text === "{" && previous !== '"C"' && depth++ === 0 && ");".includes(previous)) bodies.push(index + 1);
    if (text === "}") depth = Math.max(0, depth - 1);
    previous = text;
  }
  return bodies;
}

/** With `every`, only one function in that many is counted. */
export function instrument(source, every = 1) {
  const bodies = bodiesOf(source).filter((_, index) => index % every === 0);
  const pieces = [0, ...bodies].map((start, index) => source.slice(start, bodies[index]));
  return {
    code: `${COUNTERS}\n${pieces.join(" counted_entries++; defer counted_exits++;")}`,
    functions: bodies.length,
  };
}
