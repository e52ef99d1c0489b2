// Dependency files as Make and Ninja read them.
import { Failure } from "../host/failure";

export interface Rule {
  target: string;
  input: string;
  headers: string[];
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
