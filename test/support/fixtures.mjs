// Reads the expectations that fixtures carry in their comments: see fixtures/README.md.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const FIXTURES = fileURLToPath(new URL("../../fixtures", import.meta.url));

export function fixturesIn(kind) {
  const folder = join(FIXTURES, kind);
  return readdirSync(folder)
    .filter((name) => /^\w+\.c$/.test(name))
    .map((file) => {
      const [path, name] = [join(folder, file), file.slice(0, -2)];
      const source = readFileSync(path, "utf8");
      const [, std = "gnu11", define] = /\/\* std: (\w+)(?:; also: -D(\w+))? \*\//.exec(source) ?? [];
      const configurations = [{ defines: [], expected: join(folder, `${name}.out`) }];
      if (define) configurations.push({ defines: [`-D${define}`], expected: join(folder, `${name}.${define}.out`) });
      const own = /\/\* flags: (.*) \*\//.exec(source)?.[1].split(" ") ?? [];
      const flags = [`-std=${std}`, ...(std.startsWith("c") ? ["-pedantic"] : []), ...own];
      const marks = source.split("\n").flatMap((text, index) => {
        const [, severity, code] = /\/\* (error|warning): ([\w-]+) \*\//.exec(text) ?? [];
        return severity ? [{ line: index + 1, severity, code }] : [];
      });
      const golden = join(folder, `${name}.golden.c`);
      return {
        name,
        path,
        folder,
        source,
        std,
        flags,
        configurations,
        marks,
        golden,
        followsClang: !source.includes("/* expected:"),
      };
    });
}
