// The fixes that warnings offer: the mended program draws no warning, and runs.
import { expect, test } from "vitest";
import { transpile, workspace } from "./support/tools";

const HEAD = "#include <fcntl.h>\n#include <pthread.h>\n#include <stdio.h>\n#include <unistd.h>\n";
const check = (source) => transpile(source, { warnings: ["all"] });

function apply(source, { edits }) {
  const lines = source.split(/(?<=\n)/);
  const offset = ({ line, column }) => lines.slice(0, line - 1).join("").length + column - 1;
  return edits.reduceRight(
    (all, { start, end, text }) => all.slice(0, offset(start)) + text + all.slice(offset(end)),
    source,
  );
}

test.each([
  ['/* é */ FILE *f = fopen("none", "r"); defer fclose(f); if (!f) return 0;', "defer if (f) fclose(f);"],
  ['int fd = open("none", O_RDONLY); defer close(fd); if (fd < 0) return 0;', "defer if (fd >= 0) close(fd);"],
  [
    "static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER; pthread_mutex_lock(&m); defer pthread_mutex_lock(&m); return 0;",
    "defer pthread_mutex_unlock(&m);",
  ],
  [
    'FILE *f = fopen(".", "r"); defer fclose(f); if (fileno(f)) { fclose(f); return 0; }',
    "if (fileno(f)) { return 0; }",
  ],
  [
    'FILE *f = fopen(".", "r"); defer fclose(f); if (fileno(f)) {\n  fclose(f);\n  return 0; }',
    "if (fileno(f)) {\n  return 0; }",
  ],
  [
    'FILE *f = fopen(".", "r"); if (f) { defer fclose(f); } if (f) return fileno(f) < 0;',
    "defer if (f) { fclose(f); }",
  ],
])("%s", (body, mended) => {
  const source = `${HEAD}int main(void) { ${body} return 1; }\n`;
  const fixed = apply(source, check(source).diagnostics[0].fix);
  expect(fixed).toContain(mended);
  const { code, diagnostics } = check(fixed);
  expect(diagnostics).toEqual([]);
  const space = workspace({ "a.c": code });
  space.must(["gcc", "a.c", "-pthread", "-o", "a"]);
  space.must([space.path("a")]);
});

test.each([
  ["a macro wrote the call", "#define CLOSE(f) fclose(f)", "defer CLOSE(f);"],
  ["the call is not the whole deferred statement", "", 'defer { puts("x"); fclose(f); }'],
  ["lines are renumbered", "#line 40", "defer fclose(f);"],
])("there is none if %s", (_, directive, defer) => {
  const { diagnostics } = check(
    `${HEAD}${directive}\nint g(void) { FILE *f = tmpfile(); ${defer} if (!f) return 1; return 0; }\n`,
  );
  expect(diagnostics.map(({ code, fix }) => [code, fix])).toEqual([["premature", undefined]]);
});

test.each([
  ["the file has to be closed before the next call", 'defer fclose(f); fclose(f); puts("x");', "double-release"],
  ["the release is a body without braces", "defer fclose(f); if (n) fclose(f);", "double-release"],
  ["the condition changes", "if (n) defer fclose(f); n = 0;", "immediate"],
  ["there is an else", 'if (n) defer fclose(f); else n = 1; puts("x");', "immediate"],
])("there is none if %s", (_, body, code) => {
  const { diagnostics } = check(`${HEAD}void g(FILE *f, int n) { ${body} }\n`);
  expect(diagnostics.map((each) => [each.code, each.fix])).toEqual([[code, undefined]]);
});
