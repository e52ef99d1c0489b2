// The recipes for distcc in docs/build-systems.md, on examples/, with a distccd of the test's own on 127.0.0.1.
import { once } from "node:events";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { launcher, project, until } from "../launcher-project";
import { CLANG, lacks, ROOT } from "../support/tools";

const section = readFileSync(join(ROOT, "docs/build-systems.md"), "utf8").split("\n## Across machines")[1];
const recipe = (name) => new RegExp(`^\\| ${name} \\| \`(.+)\` \\|$`, "m").exec(section)[1];

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** The worker has no cdefer. Started by root, it becomes a user who cannot enter the project. */
async function startWorker(space) {
  const port = await freePort();
  const local = ["--listen", "127.0.0.1", "--allow", "127.0.0.1", "--port", String(port)];
  const args = ["--daemon", "--no-detach", "--log-stderr", "--log-level", "info", "--jobs", "2", ...local];
  const daemon = space.start(["distccd", ...args, "--enable-tcp-insecure"], { PATH: "/usr/bin:/bin", TMPDIR: "/tmp" });
  let log = "";
  daemon.stderr.on("data", (chunk) => (log += chunk));
  onTestFinished(() => void daemon.kill());
  await until(() => log.includes("listening on 127.0.0.1"));
  return { hosts: `127.0.0.1:${port}`, compiled: () => log.match(/COMPILE_OK/g)?.length ?? 0 };
}

test.skipIf(lacks("distccd", "distcc", "ccache", "make", CLANG)).each([
  ["distcc", "gcc"],
  ["distcc", CLANG],
  ["distcc behind ccache", "gcc"],
])("%s compiles an example remotely with %s", async (name, compiler) => {
  const space = project({
    "plain.c": '#include "src/check.h"\nint plain;\n',
    Makefile: "CFLAGS = -g -MMD\nwords: src/words.o plain.o\n\t$(CC) $^ -o $@\n",
  });
  cpSync(join(ROOT, "examples/src"), space.path("src"), { recursive: true });
  const worker = await startWorker(space);
  const env = {
    ...space.env,
    launcher,
    DISTCC_HOSTS: worker.hosts,
    DISTCC_FALLBACK: "0",
    DISTCC_DIR: space.dir,
    CCACHE_DIR: space.path("ccache"),
  };
  const build = () => {
    for (const made of ["src/words.o", "src/words.d", "plain.o", "plain.d"]) rmSync(space.path(made), { force: true });
    const { status, stderr } = space.run(["sh", "-c", recipe(name).replace("gcc", compiler)], { env });
    expect([status, stderr], stderr).toEqual([0, ""]);
    expect([space.read("src/words.d"), space.read("plain.d")]).toEqual([
      "src/words.o: src/words.c src/check.h\n",
      "plain.o: plain.c src/check.h\n",
    ]);
    const debug = space.must(["readelf", "--debug-dump=info,rawline", "src/words.o"]);
    expect(debug).toMatch(/DW_AT_name .*: src\/words\.c/);
    expect(space.read("src/words.o", "latin1")).not.toMatch(/cdefer-\w{6}|distccd?_|words\.i/);
    if (compiler === "gcc") expect(debug).toMatch(new RegExp(`DW_AT_comp_dir.*: ${space.dir}\n`));
  };
  build();
  await until(() => worker.compiled() === 2);
  space.must([process.execPath, join(ROOT, "dist/cli.js"), "cc", "gcc", "src/words.c", "-o", "local"]);
  expect(space.must([space.path("words")])).toBe(space.must([space.path("local")]));
  if (!name.includes("ccache")) return;
  build();
  const hits = space.must(["ccache", "--print-stats"], { env }).matchAll(/^(?:direct|preprocessed)_cache_hit\t(\d+)/gm);
  expect([...hits].reduce((sum, [, count]) => sum + Number(count), 0)).toBe(2);
});
