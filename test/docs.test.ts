// The examples and commands in the docs do what the docs say.
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { lower, outputOf, ROOT, transpile, withCommands, workspace } from "./support/tools";

const read = (name) => readFileSync(join(ROOT, name), "utf8");
const blocks = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm"))].map((match) => match[1]);
const DIAGNOSTICS = read("docs/diagnostics.md")
  .split("\n### ")
  .slice(1)
  .map((section) => [section.split("\n")[0], blocks(section, "c")[0]]);

test("the README's before and after", () => {
  const [before, after] = [0, 1].map((side) =>
    blocks(read("README.md"), "c")[0]
      .trimEnd()
      .split("\n")
      .map((line) => line.split(/\| {0,2}/)[side].trimEnd())
      .filter(Boolean)
      .join("\n"),
  );
  expect(lower(before, { lineDirectives: false })).toBe(after);
});

test("the README's diff is what adopt writes", () => {
  const lines = blocks(read("README.md"), "diff")[0].trimEnd().split("\n");
  const side = (other) => lines.flatMap((line) => (line[0] === other ? [] : line.slice(1))).join("\n");
  const head = "#include <stdio.h>\nint read_header(FILE *), read_body(FILE *);\nint f(const char *path) {\n";
  const space = workspace({ "a.c": `${head}    FILE *in;\n    int rc;\n${side("+")}\n}\n` });
  space.mustCdefer(["adopt", "a.c", "--write"]);
  expect(space.read("a.c")).toContain(`${side("-")}\n}\n`);
});

test("the README's commands", () => {
  const space = workspace();
  cpSync(join(ROOT, "examples/src"), space.path("examples/src"), { recursive: true });
  const env = withCommands(space);
  const commands = blocks(read("README.md").split("## Use")[1], "sh")[0].trim().split("\n");
  for (const line of commands) space.must(line.split(" #")[0].trim().split(" "), { env });
  expect([space.must([space.path("words")]), space.has("words.html")]).toEqual([
    expect.stringContaining("result 7"),
    true,
  ]);
});

test.each(DIAGNOSTICS.filter(([code]) => code !== "eject"))("the example for %s gives just that", (code, source) => {
  expect(transpile(source, { warnings: ["all"] }).diagnostics.map((each) => each.code)).toEqual([code]);
});

test("every code in the source is documented", () => {
  const sources = ["src", "grammar"].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => read(join(folder, name))),
  );
  const codes = [...sources.join("").matchAll(/(?:\b(?:error|refuse|report|warning)\(\s*|code: )"([a-z-]+)",/g)].map(
    (match) => match[1],
  );
  expect(codes.length).toBeGreaterThan(40);
  expect(DIAGNOSTICS.map(([code]) => code)).toEqual(expect.arrayContaining(codes));
});

test("the idioms of docs/extensions.md run", () => {
  const step = (name, result) => `static int ${name}(struct db *db) { (void)db; puts("${name}"); return ${result}; }\n`;
  const source = `#include <stdio.h>
struct counter { int value; };
struct db { int balance; };
static struct counter *lock(struct counter *c) { puts("lock"); return c; }
static void unlock(struct counter *c) { printf("unlock %d\\n", c->value); }
${step("begin", 0)}${step("commit", 5)}${step("rollback", 0)}
static int withdraw(struct db *db, int amount) { return db->balance - amount; }
static int deposit(struct db *db, int amount) { return db->balance + amount; }
static void done(int status) { printf("done %d\\n", status); }
${blocks(read("docs/extensions.md"), "c").join("")}
int main(void) {
    const char *paths[] = {"text", "none", NULL};
    struct counter c = {0};
    struct db db = {10};
    done(save("text", "A"));
    done(first_byte("text"));
    done(count_empty(paths));
    done(next_ticket(&c));
    done(peek(&c, 0) + peek(&c, 1));
    for (int amount = 0; amount <= 20; amount += 10) handle(&db, amount, done);
}
`;
  expect(outputOf(source, [], { extensions: true }).trim().split("\n").join(", ")).toBe(
    "done 0, done 65, checked text, checked none, done 0, lock, unlock 1, done 1, lock, unlock 1, done 2, done -1, begin, commit, done 5, begin, rollback, done -2",
  );
});

test("links lead somewhere", () => {
  const pages = [
    "README.md",
    "grammar/README.md",
    "fixtures/README.md",
    ...readdirSync(join(ROOT, "docs"))
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ];
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\(([\w./-]+)(?:#([\w-]+))?\)/g)].map(([, path, anchor]) => ({
      target: join(dirname(page), path),
      anchor,
    })),
  );
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map((match) => match[1].toLowerCase().replaceAll(" ", "-"));
  expect(links.length).toBeGreaterThan(20);
  expect(
    links.filter(
      ({ target, anchor }) => !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
    ),
  ).toEqual([]);
});
