// The packed extension in real VS Code: code-server, in Chromium. With CDEFER_SCREENSHOT=1 it renews docs/editor.png.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { CLI, lacks, ROOT, which, workspace } from "../support/tools";

const SETTINGS = {
  "telemetry.telemetryLevel": "off",
  "update.mode": "none",
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "extensions.ignoreRecommendations": true,
  "workbench.enableExperiments": false,
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.activityBar.location": "hidden",
  "editor.hover.above": false,
  "editor.occurrencesHighlight": "off",
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "breadcrumbs.enabled": false,
  "files.autoSave": "off",
  "git.enabled": false,
};

const LADDER = `#include <stdlib.h>
int use(char *);
int f(int defer) {
    int rc = -1;
    char *p = malloc(8);
    if (!p) return -1;
    if (defer) goto out;
    rc = use(p);
out:
    free(p);
    return rc;
}
`;

/** Resolves to the address of a server that has the extension. */
async function startCodeServer(space) {
  const env = { HOME: space.dir, XDG_CONFIG_HOME: space.dir, EXTENSIONS_GALLERY: "{}" };
  const own = ["--user-data-dir", space.path("data"), "--extensions-dir", space.path("extensions")];
  const quiet = ["--disable-telemetry", "--disable-update-check"];
  const vsix = join(ROOT, "editors/vscode/build/cdefer.vsix");
  space.must(["code-server", ...own, ...quiet, "--install-extension", vsix], { env });
  const local = ["--auth", "none", "--bind-addr", "127.0.0.1:0", "--disable-workspace-trust", "--disable-proxy"];
  const server = spawn("code-server", [...own, ...quiet, ...local], {
    env: { ...process.env, ...env },
    detached: true,
  });
  onTestFinished(async () => {
    process.kill(-server.pid);
    await once(server, "exit");
  });
  let log = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (data) => (log += data));
  await expect.poll(() => log, { timeout: 120_000 }).toContain("listening on http");
  return /listening on (http\S+)/.exec(log)[1];
}

test.skipIf(lacks("code-server", "chromium"))("the extension in VS Code", async () => {
  const example = (name) => readFileSync(join(ROOT, "examples/src", name));
  const space = workspace({
    "data/User/settings.json": JSON.stringify(SETTINGS),
    "data/Machine/settings.json": JSON.stringify({ "cdefer.command": ["/nonexistent/cdefer"] }),
    "words/words.c": example("words.c"),
    "words/check.h": example("check.h"),
    "words/ladder.c": LADDER,
  });
  const address = await startCodeServer(space);
  const browser = await chromium.launch({
    executablePath: which("chromium"),
    args: ["--disable-background-networking", "--disable-component-update"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1880, height: 720 } });
  page.setDefaultTimeout(120_000);
  await page.route(
    (url) => !url.href.startsWith(address),
    (route) => route.abort(),
  );
  await page.goto(`${address}?folder=${space.path("words")}`);

  const shows = (selector) =>
    expect.poll(async () => (await page.locator(selector).allInnerTexts()).join("\n").replaceAll("\xa0", " "), {
      timeout: 120_000,
    });
  const GENERATED = '.monaco-editor[data-uri^="cdefer:"] .view-lines';
  const EDITED = '.monaco-editor[data-uri^="vscode-remote:"] .view-lines';
  const quickly = async (typed, row) => {
    await page.keyboard.press("F1");
    await page.locator(".quick-input-box input").fill(typed);
    await page.locator(".quick-input-list .monaco-list-row", { hasText: row }).first().waitFor();
    await page.keyboard.press("Enter");
  };
  const goTo = (place) => quickly(`:${place}`, "Go to line");
  const command = (title) => quickly(`>${title}`, title);
  /** Playwright's own click may scroll the editor. */
  const clickIn = async (selector) => {
    const { x, y } = await page.locator(selector).boundingBox();
    await page.mouse.click(x + 60, y + 8);
  };
  const coloursOf = (word) =>
    page
      .locator(`${EDITED} span[class^=mtk]`, { hasText: new RegExp(`\\b${word}\\b`) })
      .evaluateAll((all) => [...new Set(all.map((each) => globalThis.getComputedStyle(each).color))]);

  await page.locator(".explorer-item", { hasText: "words.c" }).dblclick();
  await shows(EDITED).toContain("defer fclose");
  await shows(".notifications-toasts").toContain("in the setting cdefer.command");
  space.write("data/Machine/settings.json", JSON.stringify({ "cdefer.command": [process.execPath, CLI] }));
  await command("Notifications: Clear All Notifications");
  await command("View: Toggle Primary Side Bar Visibility");
  await goTo("38");
  await shows(EDITED).toContain("runs give_back(letters); give_back(word); fclose(file);");
  expect(await coloursOf("defer")).toEqual(await coloursOf("while"));

  await command("cdefer: Show the Generated C");
  await shows(GENERATED).toContain("#include <ctype.h>");
  await clickIn(GENERATED);
  await goTo("68");
  await shows(GENERATED).toContain("goto cdefer_");
  await clickIn(`${EDITED} .view-line:has-text("return count")`);
  await command("Show or Focus Hover");
  await shows(".monaco-hover").toContain("give_back(word); (line 31)");
  if (process.env.CDEFER_SCREENSHOT) await page.screenshot({ path: join(ROOT, "docs/editor.png") });
  await page.keyboard.press("Escape");

  await goTo("48:1");
  await page.keyboard.insertText("    fclose(file); count += 12345;\n");
  await page.locator(".squiggly-warning").waitFor();
  await shows(GENERATED).toContain("12345");
  await goTo("48:6");
  await page.keyboard.press("F8");
  await shows(".marker-widget").toContain("'fclose(file)' runs twice");
  await page.keyboard.press("Escape");

  await quickly("ladder.c", "ladder.c");
  await shows(EDITED).toContain("goto out");
  expect(await coloursOf("defer")).not.toContain((await coloursOf("goto"))[0]);
  await goTo("7:18");
  await page.locator(".codicon-light-bulb, .codicon-gutter-lightbulb").first().waitFor();
  await page.keyboard.press("Control+.");
  await shows(".action-widget .monaco-list-row.focused").toContain("Convert this function's gotos to defer");
  await page.keyboard.press("Enter");
  await shows(EDITED).toMatch(/_Defer free\(p\);[^]*runs free\(p\);/);
});
