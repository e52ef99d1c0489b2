// Whether this system's standard headers have a name. They are passed over otherwise, so this is asked only before a
// warning about a name that nothing declares.
import type { Preprocessor } from "../macros/preprocessor";
import type { SourceFile } from "../scan/source";
import { headerIndex } from "./file-index";

const included = new WeakMap<SourceFile, string[]>();

function includesOf(file: SourceFile): string[] {
  let names = included.get(file);
  if (!names) {
    const directives = file.directives.filter(({ name }) => name === "include");
    names = directives.map(({ operands }) =>
      operands
        .map(({ text }) => text)
        .join("")
        .slice(1, -1),
    );
    included.set(file, names);
  }
  return names;
}

function hasName(file: SourceFile, name: string, { host }: Preprocessor): boolean {
  if (!file.text.includes(name)) return false;
  if (file.directives.some((each) => each.name === "define" && each.subject === name)) return true;
  const mentions = headerIndex(host).add(file).mentions.get(name);
  return mentions.some((extent) => extent.file === file);
}

/** It looks in each header that was passed over, and in all that those include under any condition. */
export function isInStandardHeaders(name: string, preprocessor: Preprocessor): boolean {
  const headers = new Set(preprocessor.quiet);
  for (const header of headers) {
    const file = preprocessor.readStandard(header);
    if (!file) continue;
    if (hasName(file, name, preprocessor)) return true;
    for (const next of includesOf(file)) headers.add(next);
  }
  return false;
}
