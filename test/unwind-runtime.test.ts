// The runtime of unwinding is one, whichever way each file of a program was generated and compiled.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLANG, CLI, lacks, lower, outputOf, ROOT, STRICT, workspace } from "./support/tools";

const VERSION_1 = readFileSync(join(ROOT, "fixtures/unwind/version1/generated.c"), "latin1");
const wrapper = (...words) => [process.execPath, CLI, "cc", "--unwind", ...words];
const unwinding = (source, fileName = "in.c") => lower(source, { unwind: true, fileName });

const MAIN = `int puts(const char *), printf(const char *, ...);
int old_guard(void (*)(void));
void old_pass(void (*)(void)), old_fail(void), old_unwind(void);
static int guard(void (*work)(void)) {
    defer puts("new last");
    defer_recover (p, r) { printf("new recovers %s\\n", p.message); r = p.code; }
    work();
    return 0;
}
static void fail(void) { defer puts("new cleanup"); defer_panic(2, "new"); }
static void through_old(void) { old_pass(fail); }
static void through_new(void) { defer printf("new cleanup %d\\n", defer_panicking()); old_fail(); }
static void unwind(void) { defer_unwind(0); }
int main(void) {
    printf("%d\\n", old_guard(through_old));
    printf("%d\\n", guard(through_new));
    printf("%d\\n", guard(through_old));
    old_pass(unwind);
    defer puts("unwound");
    old_unwind();
    return puts("end") < 0;
}
`;
const MAIN_OUTPUT = [
  "new cleanup\nold cleanup 1\nold recovers new\nold last\n2",
  "new cleanup 1\nnew recovers old\nnew last\n1",
  "new cleanup\nold cleanup 1\nnew recovers new\nnew last\n2",
  "old cleanup 0\nunwound\nend\n",
].join("\n");

/** Preprocessed text that does not show its system gets gcc's built-in jumps. */
function withBuiltInJumps(space, name) {
  space.write("in.i", space.must(["gcc", "-E", "-ffreestanding", name]));
  space.mustCdefer(["--unwind", "in.i", "-o", "built-in.i"]);
  expect(space.read("built-in.i")).toContain("__builtin_snprintf");
  return "built-in.i";
}

test("a file of runtime version 1 unwinds together with new ones, whichever copy the linker keeps", () => {
  const space = workspace({ "old.c": VERSION_1, "main.c": MAIN, "new.c": unwinding(MAIN) });
  space.must(["gcc", "-O1", ...STRICT, "-c", "old.c", "new.c", withBuiltInJumps(space, "main.c")]);
  for (const objects of ["old.o new.o", "new.o old.o", "old.o built-in.o"])
    expect(space.execute(["gcc", ...objects.split(" ")])).toBe(MAIN_OUTPUT);
});

test("the same holds in one translation unit, in either order", () => {
  const space = workspace({ "old.h": VERSION_1, "main.c": `#include "old.h"\n${MAIN}`, "new.c": unwinding(MAIN) });
  expect(space.execute(["gcc", ...STRICT, "-include", "old.h", "new.c"])).toBe(MAIN_OUTPUT);
  expect(space.execute(["gcc", ...STRICT, "-include", "new.c", "-x", "c", "old.h"])).toBe(MAIN_OUTPUT);
  expect(space.execute(wrapper("gcc", ...STRICT, "main.c"))).toBe(MAIN_OUTPUT);
});

const GUARD =
  "void fail(void);\nint guard(void) { char c = 1; defer_recover (p, r) r = p.code + c; fail(); return 0; }\n";
const FAIL = `int guard(void), printf(const char *, ...);
void fail(void) { defer_panic(7, ""); }
int main(void) { return printf("%d", guard()) < 0; }
`;

test("a file with gcc's built-in jumps recovers from a file with the library's, and the reverse", () => {
  const space = workspace({ "guard.c": GUARD, "fail.c": FAIL, "a.c": unwinding(GUARD), "b.c": unwinding(FAIL) });
  expect(space.execute(["gcc", withBuiltInJumps(space, "guard.c"), "b.c"])).toBe("8");
  expect(space.execute(["gcc", "a.c", withBuiltInJumps(space, "fail.c")])).toBe("8");
});

test.skipIf(lacks(CLANG))("the program's pragmas and macros do not reach the runtime, and hold after it", () => {
  const settings = "#pragma pack(1)\n#pragma GCC visibility push(hidden)\n#define line 80\n#define volatile\n";
  const after = 'struct wire { char c; int n; };\n_Static_assert(sizeof(struct wire) == 5 && line == 80, "");\n';
  const source = settings + GUARD + after;
  const space = workspace({ "guard.c": source, "a.c": unwinding(source), "b.c": unwinding(FAIL) });
  const checked = ["-fsanitize=alignment", "-fsanitize-trap=all"];
  expect(space.execute([CLANG, ...STRICT, ...checked, "a.c", "b.c"])).toBe("8");
  expect(space.execute(wrapper("gcc", ...STRICT, "b.c", "guard.c"))).toBe("8");
});

test("a byte order that would change the runtime's structs does not compile", () => {
  const order = (name) => `#pragma scalar_storage_order ${name}-endian\n${GUARD}`;
  const space = workspace({ "big.c": unwinding(order("big")), "little.c": unwinding(order("little")) });
  expect(space.run(["gcc", "-fsyntax-only", "big.c", "little.c"]).stderr).toContain("reverse storage order");
});

test.skipIf(lacks(CLANG)).each([
  ["gcc", "-flto"],
  [CLANG, "-fPIC"],
])("each file has its own copy of an inline function's block, with %s %s", (compiler, flag) => {
  const header = `#include <stdio.h>
inline __attribute__((always_inline)) void show(int first) { NUMBER n = first; defer printf("%d ", (int)n); n *= 2; }
`;
  const space = workspace({
    "show.h": unwinding(`#ifndef NUMBER\n#error\n#endif\n${header}`),
    "a.c": '#define NUMBER double\n#include "show.h"\nvoid other(void);\nint main(void) { show(1); other(); }\n',
    "b.c": '#define NUMBER short\n#include "show.h"\nvoid other(void) { show(2); }\n',
  });
  expect(space.execute([compiler, "-O1", flag, "-pedantic", ...STRICT, "a.c", "b.c"])).toBe("2 4 ");
});

test("a panic outlives its plugin, and its file name outlives the recovery", () => {
  const host = `#include <dlfcn.h>
#include <stdio.h>
static const char *kept;
static void load(void) {
    defer_recover (p) kept = p.file;
    void *plugin = dlopen("./plugin.so", RTLD_NOW);
    defer dlclose(plugin);
    ((void (*)(void))dlsym(plugin, "run"))();
}
static void other(void) { defer_recover (p) puts(p.file); defer_panic(1, ""); }
int main(void) { load(); other(); puts(kept); }
`;
  const plugin = '__attribute__((visibility("default"))) void run(void) { defer_panic(1, ""); }\n';
  const space = workspace({ "host.c": unwinding(host, "host.c"), "plugin.c": unwinding(plugin, "plugin.c") });
  space.must(["gcc", "-shared", "-fPIC", "-fvisibility=hidden", "plugin.c", "-o", "plugin.so"]);
  expect(space.execute(["gcc", "-rdynamic", "host.c", "-ldl"])).toBe("host.c\nplugin.c\n");
});

test("a pragma before a function stays with it, and OpenMP works in a block that it cannot get wrong", () => {
  const source = `#include <stdio.h>
#ifdef _OPENMP
#pragma omp declare simd
#endif
int same(int x) { int y = 0; defer y++; return x + y; }
int main(void) {
    int sum = same(1);
    defer printf("%d", sum);
    defer {
#pragma omp parallel for num_threads(2)
        for (int i = 0; i < 5; i++) {
#pragma omp atomic
            sum += i;
        }
    }
    sum *= 2;
}
`;
  expect(outputOf(source, ["-fopenmp"], { unwind: true })).toBe("12");
});

test.runIf(process.arch === "x64")("a block has its function's target, be that wider or narrower", () => {
  const source = `__attribute__((target("general-regs-only"))) void narrow(int *n) { defer ++*n; *n = 1; }
__attribute__((target("sse4.2"))) void wide(unsigned *n) { defer *n = __builtin_ia32_crc32si(*n, 1); *n = 1; }
`;
  const space = workspace({ "out.c": unwinding(source) });
  expect(space.must(["gcc", ...STRICT, "-S", "out.c", "-o", "-"])).toContain("crc32");
});
