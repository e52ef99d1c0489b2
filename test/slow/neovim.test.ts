// The recipe of docs/editors.md, in headless Neovim.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lacks, ROOT, withCommands, workspace } from "../support/tools";

const RECIPE = /```lua\n([^]*?)```/.exec(readFileSync(join(ROOT, "docs/editors.md"), "utf8"))[1];

/** Waits for a warning, mends it in the buffer, and writes down what Neovim then shows. */
const SESSION = `
local function await(condition) assert(vim.wait(60000, condition, 20), "the server did not answer") end
local seen = {}
await(function() return #vim.diagnostic.get(0) > 0 end)
local warning = vim.diagnostic.get(0)[1]
seen.warning = { warning.code, vim.api.nvim_buf_get_lines(0, warning.lnum, warning.lnum + 1, true)[1]:sub(warning.col + 1) }
vim.api.nvim_buf_set_lines(0, 2, 3, true, { "    return;" })
await(function() return #vim.diagnostic.get(0) == 0 end)
local at = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = 2, character = 4 } }
seen.hover = select(2, next(vim.lsp.buf_request_sync(0, "textDocument/hover", at, 60000))).result.contents.value
if vim.lsp.inlay_hint then
  local function hint() return (vim.lsp.inlay_hint.get({ bufnr = 0 })[1] or {}).inlay_hint end
  await(function() return hint() and hint().position.line == 2 end)
  seen.hint = hint().label
end
vim.fn.writefile({ vim.json.encode(seen) }, "seen.json")
`;

test.skipIf(lacks("nvim"))("the recipe for Neovim", () => {
  const space = workspace({
    "init.lua": RECIPE,
    "session.lua": SESSION,
    "a.c": 'void f(char *p) {\n    defer free(p);\n    puts("é😀"); exit(1);\n}\n',
  });
  const homes = ["CONFIG", "DATA", "STATE", "CACHE"].map((name) => [`XDG_${name}_HOME`, space.dir]);
  const env = { ...withCommands(space), ...Object.fromEntries(homes) };
  const { stderr } = space.run(["nvim", "--headless", "-n", "-u", "init.lua", "a.c", "+luafile session.lua", "+qa!"], {
    env,
  });
  expect(space.has("seen.json"), stderr).toBe(true);
  const { warning, hover, hint } = JSON.parse(space.read("seen.json"));
  expect([warning, hover]).toEqual([
    ["skipped-by-exit", "exit(1);"],
    expect.stringContaining("1. `free(p);` (line 2)"),
  ]);
  const hasHints = !/^NVIM v0\.\d\./.test(space.must(["nvim", "--version"]));
  expect(hint).toBe(hasHints ? "runs free(p);" : undefined);
});
