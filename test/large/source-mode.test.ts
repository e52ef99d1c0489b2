// Linux and GLib with a defer in every function, in source mode with the flags of their builds.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { run, workspace } from "../support/tools";
import { probedGlib, probedLinux } from "./corpus.mjs";

const count = (text, part) => text.split(part).length - 1;

/** Transpiles the sources, and compiles each output. Returns them with the text of their outputs. */
function transpile(space, entries) {
  const { stderr } = space.cdefer(["src", "-p", ".", "--out-dir", "gen", "-Wno-immediate"], { timeout: 800_000 });
  const refusals = stderr.match(/^\S+ error: .*/gm) ?? [];
  const functions = entries.reduce((sum, each) => sum + each.functions, 0);
  console.log(`${entries.length} files, ${functions} functions, ${refusals.length} refused`);
  expect(refusals.length, refusals.join("\n")).toBeLessThanOrEqual(functions / 2000);

  const accepted = entries.filter(({ name }) => !refusals.some((line) => line.startsWith(`src/${name}:`)));
  const failures = accepted.flatMap(({ name, directory, flags }) => {
    const { status, stderr } = run(["gcc", ...flags, "-w", "-fsyntax-only", space.path(`gen/${name}`)], {
      cwd: directory,
    });
    return status === 0 ? [] : stderr.slice(0, 1000);
  });
  expect(failures).toEqual([]);
  return accepted.map((entry) => ({ ...entry, output: space.read(`gen/${entry.name}`, "latin1") }));
}

test("100 files of Linux are accepted and compile", () => {
  const space = workspace();
  expect(transpile(space, probedLinux(space.dir)).length).toBeGreaterThan(95);
});

test("GLib is accepted and compiles, with little filler", () => {
  const space = workspace();
  const core = transpile(space, probedGlib(space.dir)).filter(({ name }) => !name.startsWith("gio/"));
  const added = (part) =>
    core.reduce((sum, { path, output }) => sum + count(output, part) - count(readFileSync(path, "latin1"), part), 0);
  console.log(`glib and gobject: ${added("if (0)")} 'if (0)', ${added("#error")} checks`);
  expect(core.length).toBeGreaterThan(100);
  expect(added("if (0)")).toBeLessThan(100);
});
