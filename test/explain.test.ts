// `cdefer explain`, and the reports of `cdefer check`.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import Ajv from "ajv-draft-04";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { BROKEN, SUSPECT } from "./support/samples";
import { lacks, ROOT, which, workspace } from "./support/tools";

const SOURCE = `#define CHECK(ok) if (!(ok)) return -1
void say(const char *);
int first(int n) {
    defer say("</pre><script>document.title = 'injected'</script>");
    while (n--) {
        defer say("inner");
        CHECK(n != 3);
        if (n == 1) break;
    }
    return 0;
}
void second(void) {
#ifdef TRACE
    defer say("trace");
#endif
    say("body");
}
`;

test("text lists every exit with its cleanups in order", () => {
  expect(workspace({ "in.c": SOURCE.replace(/<.pre>.*script>/, "outer") }).mustCdefer(["explain", "in.c"]))
    .toBe(`first (in.c:3)
  line 7: return -1;  (in CHECK)
      1. say("inner");  (line 6)
      2. say("outer");  (line 4)
  line 8: break;
      1. say("inner");  (line 6)
  line 9: end of block
      1. say("inner");  (line 6)
  line 10: return 0;
      1. say("outer");  (line 4)

second (in.c:12)
  line 17: end of function
      1. say("trace");  (line 14, if defined(TRACE))
`);
});

test("JSON for one function", () => {
  const site = { file: "in.c", macro: null };
  expect(
    JSON.parse(
      workspace({ "in.c": SOURCE }).mustCdefer(["explain", "in.c", "--function", "second", "--format", "json"]),
    ),
  ).toEqual({
    file: "in.c",
    functions: [
      {
        name: "second",
        file: "in.c",
        line: 12,
        column: 6,
        conditions: [],
        defers: [
          { id: 1, kind: "defer", text: 'say("trace");', line: 14, column: 5, conditions: ["defined(TRACE)"], ...site },
        ],
        exits: [{ kind: "end", text: "end of function", line: 17, column: 1, conditions: [], cleanups: [1], ...site }],
      },
    ],
  });
});

test.skipIf(lacks("chromium"))("the page lights up and numbers the cleanups of the chosen exit", async () => {
  const space = workspace({ "<b>.c": SOURCE });
  space.mustCdefer(["explain", "<b>.c", "--format", "html", "-o", "page.html"]);
  const browser = await chromium.launch({
    executablePath: which("chromium"),
    args: ["--disable-background-networking", "--disable-component-update"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const events = [];
  page.on("request", (request) => events.push(request.url())).on("pageerror", (error) => events.push(error));
  const url = pathToFileURL(space.path("page.html")).href;
  await page.goto(url);

  const lit = (pane) =>
    page.$$eval(`#${pane} [data-order]`, (all) =>
      all.map((each) => `${each.dataset.order} ${each.textContent.slice(0, 16)}`),
    );
  const exit = (pane) => page.locator(`#${pane} .exit`).allTextContents();
  expect([await page.title(), await page.textContent("h1")]).toEqual(["<b>.c: what runs when", "<b>.c"]);
  expect(await page.textContent("#source .code")).toBe(SOURCE);
  expect(await page.textContent("#generated .code")).toBe(space.mustCdefer(["<b>.c", "--no-line-directives"]));

  await page.getByRole("button", { name: "return -1" }).click();
  expect(await lit("source")).toEqual(['2 defer say("</pre', '1 defer say("inner']);
  expect(await lit("generated")).toEqual(['1 say("inner");', '2 say("</pre><scri']);
  expect([await exit("source"), await exit("generated")]).toEqual([
    ["CHECK(n != 3);"],
    [expect.stringContaining("cdefer_result = -1;")],
  ]);

  await page.keyboard.press("ArrowDown");
  expect([await exit("source"), await lit("generated")]).toEqual([["break;"], ['1 say("inner");']]);
  await page.locator("#source [data-in]", { hasText: "return 0" }).click();
  expect(await lit("generated")).toEqual(['1 say("</pre><scri']);

  const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
  expect(await background()).toBe("rgb(255, 255, 255)");
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await background()).toBe("rgb(20, 23, 30)");
  expect(events).toEqual([url]);
});

test("check reports a whole folder as JSON, and writes no C", () => {
  const space = workspace({ "src/a.c": BROKEN, "src/deep/b.h": SUSPECT });
  const { status, stdout, stderr } = space.cdefer(["check", "src", "--format", "json"]);
  expect([status, stderr]).toEqual([1, ""]);
  expect(JSON.parse(stdout).diagnostics).toMatchObject([
    {
      severity: "error",
      code: "jump-out-of-defer",
      file: "src/a.c",
      line: 3,
      column: 13,
      notes: [{ line: 3, column: 5 }],
    },
    { severity: "warning", code: "immediate", file: "src/deep/b.h", line: 2, column: 16 },
  ]);
});

test("SARIF is valid against the 2.1.0 schema, with results or without", () => {
  const schema = JSON.parse(
    readFileSync(join(ROOT, "node_modules/@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json"), "utf8"),
  );
  const validate = new Ajv({ strict: false, validateFormats: false, unicodeRegExp: false }).compile(schema);
  const space = workspace({ "src/a b#.c": SUSPECT, "src/c.c": BROKEN, "clean.c": "" });
  const [log, empty] = ["src", "clean.c"].map((path) =>
    JSON.parse(space.cdefer(["check", path, "--format", "sarif"]).stdout),
  );
  expect([validate(log), validate(empty), validate({ ...log, version: "2" })]).toEqual([true, true, false]);
  const [{ results, tool }] = log.runs;
  expect(results.map(({ ruleIndex }) => tool.driver.rules[ruleIndex].id)).toEqual(["immediate", "jump-out-of-defer"]);
  expect(results[0]).toMatchObject({
    level: "warning",
    locations: [
      { physicalLocation: { artifactLocation: { uri: "src/a%20b%23.c" }, region: { startLine: 2, startColumn: 16 } } },
    ],
  });
});
