// Writes generated call chains as a program that prints what it does, in C and in Go.

export const RUNS = 8;

const C = {
  trace: ({ id }) => `say(${id}, v++);`,
  call: ({ id, style }, _, callee) => `if (coin() || ${Number(style < 2)}) say(${id}, ${callee}(v + 1));`,
  panic: ({ id, style }) => (style % 2 ? `if (coin()) defer_panic(${id}, "here");` : `fail_if(coin(), ${id});`),
  return: () => "if (coin()) return v;",
  defer: ({ id }, body) => `defer { say(${id}, v);\n${body}}`,
  recover: ({ id }, body) => `defer_recover (p, r) { r += p.code; say(${id}, r);\n${body}}`,
  "on return": ({ id }, body) => `defer_return (r) { r += 1000; say(${id}, r);\n${body}}`,
  if: (_, body) => `if (coin()) {\n${body}}`,
  loop: ({ id }, body) => `for (int i${id} = 0; i${id} < 2; i${id}++) {\n${body}}`,
  function: (name, body) => `int ${name}(int v) {\n${body}return v;\n}\n`,
};

const GO = {
  trace: ({ id }) => `say(${id}, v); v++`,
  call: ({ id, style }, _, callee) => `if coin() || ${style < 2} { say(${id}, ${callee}(v + 1)) }`,
  panic: ({ id }) => `if coin() { panic(${id}) }`,
  return: () => "if coin() { return v }",
  defer: ({ id }, body) => `defer func() { say(${id}, v)\n${body}}()`,
  recover: ({ id }, body) => `defer func() { if p := recover(); p != nil { r = p.(int); say(${id}, r)\n${body}} }()`,
  if: (_, body) => `if coin() {\n${body}}`,
  loop: (_, body) => `for i := 0; i < 2; i++ {\n${body}}`,
  function: (name, body) => `func ${name}(v int) (r int) {\n${body}return v\n}\n`,
};

/** The last function of each chain comes first. */
function functionsOf(language, chains) {
  return chains.flatMap((chain, number) => {
    const list = (items = []) =>
      items.map((item) => `${language[item.kind](item, list(item.body), `f${number}_${item.callee}`)}\n`).join("");
    return chain.map((body, index) => language.function(`f${number}_${index}`, list(body))).reverse();
  });
}

const firstsOf = (chains) => chains.map((_, number) => `f${number}_0`).join(", ");

export function printC(chains, asksPanicking) {
  return `#pragma cdefer unwind
#include <stdio.h>
static unsigned state, fuel;
int coin(void) { state = state * 1103515245u + 12345u; return fuel && fuel-- && (state >> 16 & 3) < 2; }
void say(int id, int value) { printf(" %d:%d%s", id, value, ${asksPanicking ? 'defer_panicking() ? "!" : ""' : '""'}); }
void fail_if(int fails, int code) { if (fails) defer_panic(code, "below"); }
${functionsOf(C, chains).join("")}
static int attempt(int (*first)(int)) { defer_recover (p, r) r = -p.code; return first(1); }
int main(void) {
static int (*const all[])(int) = {${firstsOf(chains)}};
for (unsigned f = 0; f < ${chains.length}; f++) for (unsigned run = 0; run < ${RUNS}; run++) {
state = run * 7919; fuel = 30; printf(" =%d\\n", attempt(all[f]));
}
}
`;
}

export function printGo(chains) {
  return `package main
import "fmt"
var state, fuel uint32
func coin() bool { state = state*1103515245 + 12345; if fuel == 0 { return false }; fuel--; return state>>16&3 < 2 }
func say(id, value int) { fmt.Printf(" %d:%d", id, value) }
${functionsOf(GO, chains).join("")}
func attempt(first func(int) int) (r int) { defer func() { if p := recover(); p != nil { r = -p.(int) } }(); return first(1) }
func main() {
for _, first := range []func(int) int{${firstsOf(chains)}} { for run := uint32(0); run < ${RUNS}; run++ {
state = run * 7919; fuel = 30; fmt.Printf(" =%d\\n", attempt(first))
} }
}
`;
}
