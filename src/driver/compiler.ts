// Tells what kind of compiler a command starts, without running it.
import { realpathSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { statusOf } from "../host/files";

export type Family = "gcc" | "clang" | "unknown";

export interface Compiler {
  /** The launchers, such as ccache, and then the compiler. */
  command: string[];
  path: string;
  /** A guess from its name. */
  family: Family;
  /** Something stands between cdefer and the compiler, and may drop flags that it takes for the preprocessor's. */
  isLaunched: boolean;
  isCxx: boolean;
}

const LAUNCHERS = /^(ccache|sccache|distcc|icecc|buildcache)(\.exe)?$/;

function realName(command: string): string {
  const candidates =
    basename(command) === command
      ? (process.env.PATH ?? "").split(delimiter).map((dir) => join(dir, command))
      : [command];
  const path = candidates.find((each) => statusOf(each)?.isFile());
  return basename(path === undefined ? command : realpathSync(path));
}

/** `args` start with the compiler, or with its launchers. */
export function identifyCompiler(args: string[]): Compiler {
  let last = 0;
  while (LAUNCHERS.test(basename(args[last])) && /^[^-]/.test(args[last + 1] ?? "")) last++;
  const path = args[last];
  const real = realName(path);
  const names = `${basename(path)} ${real}`;
  return {
    command: args.slice(0, last + 1),
    path,
    family: names.includes("clang") ? "clang" : names.includes("gcc") ? "gcc" : "unknown",
    // ccache can also be installed under the compiler's own name.
    isLaunched: last > 0 || LAUNCHERS.test(real),
    isCxx: /\+\+(-[\d.]+)?(\.exe)?$/.test(path),
  };
}

export function familyOfOutput(output: Buffer): Family {
  return output.includes('"<command-line>"') ? "gcc" : output.includes('"<built-in>"') ? "clang" : "unknown";
}
