// The fixes that warnings offer: the mended program draws no warning, and runs.
import { expect, test } from "vitest";
import { transpile, workspace } from "./support/tools";

const HEAD = "#include <fcntl.h>\n#include <pthread.h>\n#include <stdio.h>\n#include <unistd.h>\n";
const check = (source) => transpile(source, { warnings: ["all"] });

function apply(source, { edits }) {
  const lines = source.split("\n").map((line) => [...line]);
  for (const { start, end, text } of edits.toReversed())
    lines[start.line - 1].splice(start.column - 1, end.column - start.column, text);
  return lines.map((line) => line.join("")).join("\n");
}

test.each([
  ['/* é */ FILE *f = fopen("none", "r"); defer fclose(f); if (!f) return 0;', "defer if (f) fclose(f);"],
  ['int fd = open("none", O_RDONLY); defer close(fd); if (fd < 0) return 0;', "defer if (fd >= 0) close(fd);"],
  [
    "static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER; pthread_mutex_lock(&m); defer pthread_mutex_lock(&m); return 0;",
    "defer pthread_mutex_unlock(&m);",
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
