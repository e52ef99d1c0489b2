// Dependency files as Make and Ninja read them.
import { dirname } from "node:path";
import { Failure } from "../host/failure";
import { statusOf } from "../host/files";
import type { Result } from "./project";
import type { Settings } from "../config/settings";

export interface Rule {
  target: string;
  input: string;
  headers: string[];
}

/** The folder whose timestamp changes when a path comes to exist. */
function nearestFolder(path: string): string {
  const folder = dirname(path);
  return folder === path || statusOf(folder) ? folder : nearestFolder(folder);
}

/** `others` are files that count although the input does not include them. */
export function ruleFor(
  target: string,
  input: string,
  result: Result,
  others: Iterable<string>,
  settings: Settings,
): Rule {
  const folders = settings.dependOnMissing ? result.awaited.map(nearestFolder) : [];
  return { target, input, headers: [...new Set([...result.headers, ...others, ...folders])] };
}

function escape(path: string): string {
  if (/[\r\n]/.test(path))
    throw new Failure(`a depfile cannot name ${JSON.stringify(path)}, which has a line end in it`);
  return path
    .replace(/(\\*)([ \t#])/g, "$1$1\\$2")
    .replace(/:(?![\\/])/g, "\\:")
    .replaceAll("$", "$$$$");
}

/** Each header also gets an empty rule, so that deleting one does not stop the build. */
export function formatDepfile(rules: Rule[]): string {
  const lines = rules.map(
    ({ target, input, headers }) =>
      `${escape(target)}: ${[...(input === "-" ? [] : [input]), ...headers].map(escape).join(" \\\n  ")}\n`,
  );
  const headers = new Set(rules.flatMap((rule) => rule.headers));
  return lines.join("") + [...headers].map((header) => `${escape(header)}:\n`).join("");
}
