// C that gcc 12 does not have: C2y's named loops, and the statements and words of other compilers.
import { describe, expect, test } from "vitest";
import { CLANG, lacks, lower, STRICT, transpile, workspace } from "../support/tools";

const codes = (source) => transpile(source).diagnostics.map(({ code }) => code);

test.skipIf(lacks(CLANG))("break and continue with a label do what they do in clang", () => {
  const source = `#include <stdio.h>
int main(void) {
    _Defer puts("end");
rows:
    for (int r = 0; r < 4; r++) {
        _Defer printf("row %d\\n", r);
    choice:
        switch (r) {
        default:
            for (int c = 0; c < 3; c++) {
                _Defer printf("cell %d\\n", c);
                if (r == 0 && c == 1) continue rows;
                if (r == 1 && c == 1) break choice;
                if (r == 2 && c == 0) break;
                if (r == 3) break rows;
            }
            puts("after the cells");
        }
        puts("after the switch");
    }
}`;
  const space = workspace({ "in.c": source, "out.c": lower(source) });
  const build = [CLANG, "-std=c2y", ...STRICT];
  expect(space.execute([...build, "out.c"])).toBe(space.execute([...build, "-fdefer-ts", "in.c"]));
});

test.each([
  ["void f(void) { a: for (;;) { defer { for (;;) break a; } g(); } }", "jump-out-of-defer"],
  ["void f(void) { a: g(); for (;;) { defer g(); break a; } }", "syntax"],
  ["int f(int n) { defer g(); __attribute__((musttail)) return f(n); }", "unsupported"],
  ["#define TAIL [[clang::musttail]]\nint f(int n) { defer g(); if (n) TAIL return f(n); return 0; }", "unsupported"],
  ["void f(void) { __try { defer { __leave; } g(); } __finally { g(); } }", "jump-out-of-defer"],
  ["void f(void) { { defer g(); __asm { jmp out } } out: g(); }", "indirect-goto"],
  ["int f(void) { defer g(); __critical { return 1; } }", "unsupported"],
  ["void f(void) { (void)^{ defer g(); g(); }; }", "unsupported"],
])("%j is refused", (source, code) => expect(codes(source)).toEqual([code]));

test("musttail is fine where no defer is pending", () => {
  expect(codes("int f(int n) { { defer g(); g(); } [[clang::musttail]] return f(n); }")).toEqual([]);
});

describe.skipIf(lacks(CLANG))("MSVC", () => {
  /** The calls that are left of a function once it is optimised for a constant argument. */
  const callsOf = (space, file, flags) =>
    space
      .must([CLANG, "--target=i686-windows-msvc", "-fms-extensions", "-O2", "-S", "-o", "-", ...flags, file])
      .match(/(?<=(?:calll|jmp)\s+_)(?:one|two|three|four)\b/g);

  test.each([
    "__try { _Defer one(); if (n) __leave; two(); } __except (1) { three(); }",
    "__try { _Defer one(); for (;;) { _Defer two(); if (n) __leave; } } __finally { three(); }",
    "while (n--) { _Defer one(); __try { if (!n) break; two(); } __finally { three(); } }",
    "if (n) __try { _Defer one(); return; } __finally { two(); } else three();",
    "{ _Defer one(); __asm { mov eax, 1 ; it's set\n } __asm nop\n if (n) return; two(); }",
  ])("%s", (body) => {
    const source = `void one(void), two(void), three(void), four(void);\nvoid f(void) { int n = 1; _Defer four(); ${body} }\n`;
    const space = workspace({ "in.c": source, "out.c": lower(source) });
    const expected = callsOf(space, "in.c", ["-fdefer-ts"]);
    expect(expected).toContain("one");
    // The handlers for exceptions follow, in which clang also runs the defers.
    const path = (calls) => calls.slice(0, calls.indexOf("four") + 1);
    expect(path(callsOf(space, "out.c", []))).toEqual(path(expected));
  });
});

const MINGW = "x86_64-w64-mingw32-gcc";

test.skipIf(lacks(MINGW))("Win32 heads, with and without the folder of <windows.h>", () => {
  const heads = [
    "HRESULT STDMETHODCALLTYPE",
    "LONG NTAPI",
    "EXTERN_C DWORD",
    "FORCEINLINE DWORD",
    "_Use_decl_annotations_ LRESULT CALLBACK",
    "_Ret_maybenull_ HANDLE",
    "_Success_(return != 0) const WCHAR *WINAPI",
  ];
  const source = `#include <windows.h>\nvoid put(void);\n${heads.map((head, at) => `${head} f${at}(void) { defer put(); return 0; }\n`).join("")}`;
  for (const options of [{}, { includeDirs: ["/usr/x86_64-w64-mingw32/include"] }])
    workspace({ "out.c": lower(source, options) }).must([MINGW, ...STRICT, "-fsyntax-only", "out.c"]);
});

test.skipIf(lacks("avr-gcc"))("AVR's handlers and address spaces give the code that is written by hand", () => {
  const program = (open, close) => `#include <avr/interrupt.h>\nvolatile char n;
ISR(TIMER0_OVF_vect) { ${open} n++; ${close} }\nconst __memx char *pick(const __memx char *p) { ${open} ${close} return p; }\n`;
  const space = workspace({
    "a/in.c": lower(program("defer n = 0;", ""), { includeDirs: ["/usr/lib/avr/include"], lineDirectives: false }),
    "b/in.c": program("", "n = 0;"),
  });
  const [lowered, byHand] = ["a", "b"].map((side) =>
    space.must(["avr-gcc", "-mmcu=atmega328p", "-Os", ...STRICT, "-S", "-o", "-", `${side}/in.c`]),
  );
  expect(lowered).toBe(byHand);
});

test.skipIf(lacks("sdcc"))("SDCC's assembly and 8051 heads", () => {
  const source = `void put(void);
__xdata char *pick(__xdata char *p) __reentrant { defer put(); return p; }
void tick(void) __interrupt(1) __using(1) {
    char n = 3;
    while (n--) {
        defer put();
        __asm
            mov a, #2 ; twice round
00001$:
            djnz acc, 00001$
        __endasm;
        __critical { put(); }
        if (n == 1) break;
    }
}\n`;
  const space = workspace({ "out.c": lower(source) });
  space.must(["sdcc", "--Werror", "-c", "out.c"]);
  expect(space.read("out.c")).toContain("__xdata char *cdefer_result");
  expect(space.read("out.asm").match(/(?:lcall|ljmp)\s+_put/g).length).toBeGreaterThanOrEqual(3);
});
