// The package, installed outside the checkout on a machine where no compiler works.
import { chmodSync, cpSync, existsSync, readdirSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { PRINTS, PROGRAM } from "./support/samples";
import { CLI, lacks, must, ROOT, workspace } from "./support/tools";

/** A repository with the files of the working tree. */
function cloneInto(space) {
  const listed = must(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT });
  for (const name of listed.split("\0").filter((each) => each && existsSync(join(ROOT, each))))
    cpSync(join(ROOT, name), space.path(`clone/${name}`));
  const git = (...args) =>
    space.must(["git", "-C", "clone", "-c", "user.name=test", "-c", "user.email=test@example.invalid", ...args]);
  git("init");
  git("add", ".");
  git("commit", "-m", "Snapshot");
}

const SOURCES = {
  "a tarball"(space) {
    symlinkSync(join(ROOT, "node_modules"), space.path("clone/node_modules"));
    const [{ filename }] = JSON.parse(space.must(["npm", "pack", "--json", "--silent"], { cwd: space.path("clone") }));
    return space.path(`clone/${filename}`);
  },
  "a git URL": (space) => `git+${pathToFileURL(space.path("clone")).href}`,
};

test.skipIf(lacks("git", "npm") || !existsSync(join(ROOT, ".git"))).each(Object.keys(SOURCES))(
  "from %s, both commands, the launcher and the library work",
  (name) => {
    const space = workspace({
      "app/package.json": "{}",
      "app/in.c": PROGRAM,
      "app/api.mjs":
        'import { transpile } from "cdefer";\nimport { readFileSync } from "node:fs";\nprocess.stdout.write(transpile(readFileSync("in.c")).code);\n',
      "app/types.mts":
        'import { type Diagnostic, transpile } from "cdefer";\nconst { code, diagnostics } = transpile("", { std: "c89" });\nexport const typed: [string | undefined, Diagnostic[]] = [code, diagnostics];\n',
    });
    for (const tool of ["cc", "gcc", "g++", "c++", "clang", "make"]) {
      space.write(`broken/${tool}`, "#!/bin/sh\nexit 1\n");
      chmodSync(space.path(`broken/${tool}`), 0o755);
    }
    cloneInto(space);
    const cwd = space.path("app");
    space.must(["npm", "install", "--prefer-offline", SOURCES[name](space)], {
      cwd,
      env: {
        PATH: space.path("broken") + delimiter + process.env.PATH,
        NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
      },
    });

    const command = (tool) => join(cwd, "node_modules/.bin", tool);
    space.write("api.c", space.must([process.execPath, "api.mjs"], { cwd }));
    space.write("cli.c", space.must([command("cdefer"), "in.c"], { cwd }));
    space.write("header.c", `#include <stddefer.h>\n${PROGRAM}`);
    const withoutCompiler = {
      XDG_CACHE_HOME: space.path("cache"),
      PATH: space.path("broken") + delimiter + dirname(process.execPath),
    };
    const launcher = space.must([command("cdefer"), "--print-launcher"], { env: withoutCompiler }).trim();
    expect(existsSync(join(cwd, "node_modules/cdefer/dist/client.c"))).toBe(true);
    for (const build of [
      [launcher, "gcc", "header.c"],
      ["gcc", "api.c"],
      ["gcc", "cli.c"],
      [command("cdefer-cc"), "header.c"],
    ])
      expect(space.execute(build)).toBe(PRINTS);
    expect(existsSync(join(space.must([command("cdefer"), "--print-cmake-dir"]).trim(), "cdefer.cmake"))).toBe(true);
    space.must(
      [
        process.execPath,
        join(ROOT, "node_modules/typescript/bin/tsc"),
        "--noEmit",
        "--strict",
        "--module",
        "node16",
        "types.mts",
      ],
      { cwd },
    );
  },
);

test("V8 accepts the code cache", () => {
  const check = `const fs = require("node:fs");
    const cachedData = fs.readFileSync("dist/main.cache");
    new vm.Script(fs.readFileSync("dist/main.js", "latin1"), { cachedData }).cachedDataRejected`;
  expect(must([process.execPath, "-p", check], { cwd: ROOT })).toBe("false\n");
});

test("under another V8, the first run makes a code cache for the user, and a run that cannot still works", () => {
  const space = workspace({
    "in.c": PROGRAM,
    "other.cjs": 'Object.defineProperty(process.versions, "v8", { value: "other" });',
    file: "",
  });
  const lowered = (XDG_CACHE_HOME) =>
    space.must([process.execPath, "-r", "./other.cjs", CLI, "in.c"], { env: { XDG_CACHE_HOME } });
  const expected = space.mustCdefer(["in.c"]);
  expect([space.dir, space.dir, space.path("file")].map(lowered)).toEqual([expected, expected, expected]);
  const names = readdirSync(space.path("cdefer")).sort();
  expect(names).toEqual([expect.stringMatching(/-other-.*\.cache$/)]);
  for (const name of names) expect(space.read(`cdefer/${name}`).length).toBeGreaterThan(100_000);
});
