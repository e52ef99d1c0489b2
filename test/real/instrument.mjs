// Gives the functions of third-party C a counted entry and a deferred counted exit. It finds them by its own simple
// means, so that it does not share a fault with cdefer.

const LEXEME =
  /\/\*[^]*?\*\/|\/\/.*|"(?:\\[^]|[^"\\\n])*"|'(?:\\[^]|[^'\\\n])*'|^[ \t]*#[ \t]*(\w*)(?:\/\*[^]*?\*\/|\\\r?\n|.)*|\w+|\S/gm;

const GUARD = /^(?:\s|\/\*(?:(?!\*\/)[^])*\*\/)*#ifndef (\w+)\s+#define \1\b.*\r?\n/;

const counters = (type) => `${type} counted_entries, counted_exits;`;

/** Prints the counts to the file named by COUNTS when the program ends, however it does. */
const reporter = (type) => `#include <stdio.h>
#include <stdlib.h>
${counters(type)}
__attribute__((destructor)) static void report(void) {
    FILE *file = fopen(getenv("COUNTS"), "w");
    fprintf(file, "%ld %ld", counted_entries, counted_exits);
    fclose(file);
}
`;

export const REPORTER = reporter("long");
export const THREADED_REPORTER = reporter("_Atomic long");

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

function probe(source, bodies, type, countersAt) {
  const pieces = [countersAt, ...bodies].map((start, index) => source.slice(start, bodies[index]));
  return {
    code: `${source.slice(0, countersAt)}extern ${counters(type)}\n${pieces.join(" counted_entries++; defer counted_exits++;")}`,
    functions: bodies.length,
  };
}

/** With `every`, only one function in that many is counted. */
export function instrument(source, every = 1) {
  const bodies = bodiesOf(source).filter((_, index) => index % every === 0);
  return probe(source, bodies, "long", 0);
}

/**
 * For a source or header of a program with threads. The counters are declared inside an include guard if there is one,
 * so that compilers still skip a header that they have read.
 */
export function instrumentThreaded(source) {
  const bodies = bodiesOf(source);
  const guard = GUARD.exec(source.slice(0, bodies[0]));
  return probe(source, bodies, "_Atomic long", guard?.[0].length ?? 0);
}
