// Puts generated functions into one program, which prints a line for each.

/** What functions can call and read, by name. An entry uses only those before it. */
const SUPPORT = {
  ELEMENT: "#ifndef ELEMENT\n#define ELEMENT short\n#endif",
  fuel: "int fuel;",
  pool: "char pool[64];",
  wide: "unsigned __int128 wide = (unsigned __int128)0x1122334455667788 << 64 | 0x99aabbccddeeff00;",
  third: "long double third = 1.0L / 3;",
  rows: "const int rows[2][3] = { { 1, 2, 3 }, { 4, 5, 6 } };",
  row: "const int (*row(long i))[3] { return &rows[i]; }",
  last_row: "const int (*last_row(long i))[3] { return &rows[1 - i]; }",
  see: 'void see(long v) { printf(" %ld", v); }',
  see_wide: 'void see_wide(unsigned __int128 v) { printf(" %lx:%lx", (long)(v >> 64), (long)v); }',
  see_real: 'void see_real(long double v) { printf(" %La", v); }',
  echo: 'long echo(long v) { printf(" echo%ld", v); return v; }',
  negate: "long negate(long v) { return -v; }",
  drop: 'void drop(void *p) { printf(" drop%d", *(unsigned char *)p); }',
};

function supportFor(text) {
  const needed = [];
  for (const [name, definition] of Object.entries(SUPPORT).reverse()) {
    const use = new RegExp(`\\b${name}\\b`);
    if (use.test(text) || needed.some((later) => use.test(later))) needed.unshift(definition);
  }
  return needed;
}

/** The files `in.c` and `in.h`. */
export function printProgram(functions) {
  const numbered = (text, index) => text.replaceAll("$", functions.length > 1 ? `_${index}` : "");
  const joined = (part) => functions.map((item, index) => numbered(item[part], index)).join("\n\n");
  const main = `int main(void) {
    static void (*const runs[])(int) = { ${functions.map((_, index) => numbered("run$", index)).join(", ")} };
    for (int i = 0; i < ${functions.length}; i++, printf("\\n"))
        for (int n = 0; n < 4; n++, printf(" |")) fuel = 1, runs[i](n);
}`;
  const [header, file] = [joined("header"), joined("file")];
  const support = ["int printf(const char *, ...);", ...supportFor(`${header} ${file} ${main}`)].join("\n");
  return {
    "in.h": `${header}\n`,
    "in.c": `#include <stddefer.h>\n${support}\n#include "in.h"\n\n${file}\n\n${main}\n`,
  };
}
