// Writes generated functions as a C program that prints what it does. With `marksExits`, it also prints the line of
// every jump, block end and deferred block, for comparison with `explain`.

export const RUNS = 6;

const PRELUDE = `#include <stddefer.h>
#include <stdio.h>
static unsigned state, fuel;
static int two = 2;
int coin(void) { state = state * 1103515245u + 12345u; return fuel && fuel-- && (state >> 16 & 3) < 2; }
void say(int id, int value) { printf(" %d:%d", id, value); }
void idle(void) {}
void drop(int *id) { say(*id, -1); }
void at(const char *what, int line) { printf(" %s%d", what, line); }
#define RETURN_IF(c, x) do { if (c) { MARK return x; } } while (0)
#define JUMP_IF(c, jump) if (c) { MARK jump; } else (void)0
#define LEAVE(x) return x
#define TWICE(i) for (int i = 0; i < 2; i++)
#define LATER(statement) defer statement
#define PASTE_(a, b) a##b
#define PASTE(a, b) PASTE_(a, b)
#define DECLARE(name, value) int name = value
#define BEGIN {
#define END }
#define SAY(id) say(id, v)
#ifdef A
#define RETURN_IN_A(c, x) RETURN_IF(c, x)
#else
#define RETURN_IN_A(c, x) ((void)0)
#endif
`;

export function printProgram(bodies, { macros, extensions, unwinds, marksExits }) {
  const mark = marksExits ? 'at("exit", __LINE__); ' : "";
  const usesMacro = (item) => macros && item.style >= 6;
  const braced = (items, [open, close] = ["{", "}"]) => `${open}\n${items.map(statement).join("")}${mark}${close}`;
  const body = (item, items) => {
    const [only] = items;
    const isStatement =
      items.length === 1 && (["trace", "defer"].includes(only.kind) || (only.kind === "jump" && only.isCertain));
    return isStatement && item.style % 2 === 0 && !marksExits ? statement(only) : braced(items);
  };

  const jump = (item) => {
    const value = `${item.id} + v`;
    const text =
      item.target === "return" ? `return ${value}` : item.target === "goto" ? `goto l${item.label}` : item.target;
    if (item.isCertain) return `${mark}${usesMacro(item) && item.target === "return" ? `LEAVE(${value})` : text};`;
    if (!usesMacro(item)) return mark ? `if (coin()) { ${mark}${text}; }` : `if (coin()) ${text};`;
    return item.target === "return"
      ? `${item.style === 11 ? "RETURN_IN_A" : "RETURN_IF"}(coin(), ${value});`
      : `JUMP_IF(coin(), ${text});`;
  };

  const defer = (item) => {
    const say = usesMacro(item) ? `SAY(${item.id});` : `say(${item.id}, v);`;
    if (marksExits) return `defer { at("enter", __LINE__); ${say} ${braced(item.body)} at("leave", 0); }`;
    const own = item.form === "return" ? "r += 1000; " : "";
    const block = item.body.length > 0 || own ? `{ ${say} ${own}${braced(item.body)} }` : say;
    if (item.form === "use")
      return `use int u${item.id} = v defer { say(${item.id}, u${item.id}); ${braced(item.body)} };`;
    if (item.form === "plain" && usesMacro(item) && item.body.length === 0) return `LATER(${say})`;
    const keyword = {
      plain: item.style === 3 ? "_Defer" : "defer",
      capture: "defer [v]",
      return: "defer_return (r)",
      function: "defer_function [v]",
    };
    return `${keyword[item.form]} ${block}`;
  };

  const text = (item) => {
    const { id, style } = item;
    switch (item.kind) {
      case "trace":
        return `say(${id}, v++);`;
      case "label":
        return item.isUsed ? `if (0) goto l${id};\n${usesMacro(item) ? `PASTE(l, ${id})` : `l${id}`}: idle();` : ";";
      case "declare":
        if (item.form === "array") return `int a${id}[two]; a${id}[1] = v; say(${id}, a${id}[1]);`;
        if (item.form === "cleanup") return `__attribute__((cleanup(drop))) int c${id} = ${id}; (void)c${id};`;
        return `${usesMacro(item) ? `DECLARE(v, ${id * 10})` : `int v = ${id * 10}`}; (void)v;`;
      case "jump":
        return jump(item);
      case "defer":
        return defer(item);
      case "block":
        return style === 5
          ? `(${braced(item.body)});`
          : braced(item.body, usesMacro(item) ? ["BEGIN", "END"] : undefined);
      case "using":
        return `using (int u${id} = v; say(${id}, u${id})) ${braced(item.body)}`;
      case "if":
        return `if (coin()) ${body(item, item.body)}${item.otherwise ? ` else ${body(item, item.otherwise)}` : ""}`;
      case "loop":
        if (style % 3 === 0)
          return `${usesMacro(item) ? `TWICE(i${id})` : `for (int i${id} = 0; i${id} < 2; i${id}++)`} ${body(item, item.body)}`;
        return style % 3 === 1
          ? `while (coin()) ${body(item, item.body)}`
          : `do ${body(item, item.body)} while (coin());`;
      case "switch":
        return `switch (coin()) {\ncase 0: ${braced(item.body)}\n/* fall through */\ndefault:;\n${braced(item.otherwise).slice(1)}`;
      case "conditional":
        return `#${["ifdef A", "if defined(B)", "ifndef A"][style % 3]}\n${item.body.map(statement).join("")}#else\n${item.otherwise.map(statement).join("")}#endif`;
      case "chain": {
        const [first, second] = [braced(item.body), braced(item.otherwise)];
        if (style % 2 || marksExits) return `if (coin()) ${first}\n#ifdef B\nelse if (coin()) ${second}\n#endif`;
        return `if (coin()) ${first.slice(0, -1)}#ifdef B\n} else if (coin()) ${second.slice(0, -1)}#endif\n}`;
      }
    }
  };
  const statement = (item) => `${text(item)}\n`;

  return [
    extensions ? `#pragma cdefer ${unwinds ? "unwind" : "extensions"}\n` : "",
    `#define MARK ${mark}\n${PRELUDE}`,
    ...bodies.map(
      (items, index) => `static int f${index}(int v) {\n${items.map(statement).join("")}${mark}return v;\n}\n`,
    ),
    `int main(void) {\nstatic int (*const all[])(int) = {${bodies.map((_, index) => `f${index}`).join(", ")}};\n`,
    `(void)two;\nfor (unsigned f = 0; f < ${bodies.length}; f++) for (unsigned run = 0; run < ${RUNS}; run++) {\n`,
    `state = run * 7919; fuel = 40; printf("f%u", f); printf(" =%d\\n", all[f](1));\n}\nreturn 0;\n}\n`,
  ].join("");
}
