// Linux, GLib and OpenSSL from Debian's packages, configured so that their sources compile. Change only copies of them.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { cachedFolder } from "./packages.mjs";

/** What apt has to install for this file. */
export const PACKAGES =
  "linux-source-6.1 flex bison bc libelf-dev xz-utils dpkg-dev meson ninja-build libglib2.0-dev".split(" ");

const must = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: "utf8", maxBuffer: 2 ** 30, stdio: ["ignore", "pipe", "pipe"] });

/** Unpacks a source package as `source`. apt gets lists of its own, so the machine's settings stay as they are. */
function unpackSource(name, folder) {
  const apt = join(folder, "apt");
  for (const each of ["parts", "lists/partial", "cache"]) mkdirSync(join(apt, each), { recursive: true });
  const lists = readdirSync("/etc/apt/sources.list.d").map((file) => join("/etc/apt/sources.list.d", file));
  for (const [at, path] of [...lists, "/etc/apt/sources.list"].filter(existsSync).entries()) {
    const text = readFileSync(path, "utf8").replace(/^(Types: )?deb\b(?!-).*?(?=$| \[| \w+:)/gm, "$1deb-src");
    const kind = /\.(list|sources)$/.exec(path)?.[0];
    if (kind) writeFileSync(join(apt, "parts", at + kind), text);
  }
  const settings = ["Etc::sourcelist=/dev/null", `Etc::sourceparts=${apt}/parts`, `State::lists=${apt}/lists`];
  const options = [...settings, `Cache=${apt}/cache`].flatMap((each) => ["-o", `Dir::${each}`]);
  must(apt, "apt-get", ...options, "update");
  // The release's own version changes less often than that of the security updates.
  const release = /^VERSION_CODENAME=(\w+)/m.exec(readFileSync("/etc/os-release", "utf8"))[1];
  must(apt, "apt-get", ...options, "source", "--download-only", `${name}/${release}`);
  const description = readdirSync(apt).find((file) => file.endsWith(".dsc"));
  must(apt, "dpkg-source", "--no-copy", "-x", description, join(folder, "source"));
  rmSync(apt, { recursive: true });
}

/** The root of Linux 6.1, with its default configuration. */
export function linuxFolder() {
  return cachedFolder("linux-6.1", (folder) => {
    const unused = ["Documentation", "drivers/gpu/drm/amd/include", "tools/testing", "tools/perf"];
    const excluded = unused.map((each) => `--exclude=linux-source-6.1/${each}/*/*`);
    must(folder, "tar", "xf", "/usr/src/linux-source-6.1.tar.xz", "--strip-components=1", ...excluded);
    must(folder, "make", "defconfig");
    must(folder, "make", `-j${availableParallelism()}`, "prepare");
  });
}

/** GLib's sources, and a Meson build with their generated files and `compile_commands.json`. */
export function glibFolders() {
  const source = join(
    cachedFolder("glib", (folder) => unpackSource("glib2.0", folder)),
    "source",
  );
  const build = cachedFolder("glib-build", (folder) => {
    const disabled = ["selinux", "nls", "libelf"].map((each) => `-D${each}=disabled`);
    must(folder, "meson", "setup", ".", source, "--wrap-mode=nodownload", "-Dtests=false", ...disabled);
    const targets = must(folder, "ninja", "-t", "targets", "all").match(/^(glib|gobject|gio)\/[\w-]+\.[ch](?=:)/gm);
    must(folder, "ninja", ...targets);
  });
  return { source, build };
}

/** The root of OpenSSL, with its generated headers. */
export function opensslFolder() {
  const configured = (folder) => {
    unpackSource("openssl", folder);
    must(join(folder, "source"), "perl", "Configure", "no-tests");
    must(join(folder, "source"), "make", "build_generated");
  };
  return join(cachedFolder("openssl", configured), "source");
}
