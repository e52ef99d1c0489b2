// `cdefer --print-compiler [OPTIONS] COMPILER`: the launcher and a compiler as one program with the compiler's name.
// Meson and Bear then record a command that clang's tools can read, with the real source in it.
import { createHash } from "node:crypto";
import { chmodSync, mkdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { programFile, readInvocation, SCRIPT_FOLDER } from "../../driver/arguments/invocation";
import { wrapperOptions } from "../../driver/arguments/own-options";
import { cacheFolder } from "../../host/cache-folder";
import { Failure, failure } from "../../host/failure";
import { statusOf, writeOutput } from "../../host/files";
import { launcherPath } from "../../resident/install";

export function compilerScript(args: string[]): string {
  if (process.platform === "win32") throw new Failure("--print-compiler needs a POSIX shell; use cdefer-cc");
  const invocation = readInvocation(["cdefer", "cc", ...args]);
  const { compiler } = invocation;
  if (!compiler) throw new Failure("no compiler given; try 'cdefer --print-compiler gcc'");
  if (invocation.args.length > 0)
    throw new Failure(`'${invocation.args[0]}' would be hidden from other tools; give it among the build's flags`);
  if (!programFile(compiler, invocation)) throw new Failure(`cannot find the compiler '${compiler}'`);
  wrapperOptions(invocation);

  // A build runs the script in other folders.
  const words = args.map((word) => (word.includes("/") && statusOf(word)?.isFile() ? resolve(word) : word));
  const quoted = [launcherPath(), ...words].map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  const content = `#!/bin/sh\nexec ${quoted.join(" ")} "$@"\n`;
  const key = createHash("sha256").update(content).digest("hex").slice(0, 16);
  const path = join(cacheFolder(), key, SCRIPT_FOLDER, basename(compiler));
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    if (!statusOf(path)) writeOutput(path, content);
    chmodSync(path, 0o755);
  } catch (cause) {
    throw cause instanceof Failure ? cause : failure("write", path, cause);
  }
  return path;
}
