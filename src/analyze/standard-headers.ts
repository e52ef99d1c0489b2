// Whether this system's standard headers have a name. They are passed over otherwise, so this is asked only before a
// warning about a name that nothing declares.
import type { Preprocessor } from "../macros/preprocessor";
import type { SourceFile } from "../scan/source";
import { headerIndex } from "./file-index";

interface Family {
  /** A header and all that it includes, under any condition. */
  files: Set<SourceFile>;
  macros: Set<string>;
}

const families = new WeakMap<SourceFile, Family>();
const contents = new WeakMap<SourceFile, { macros: string[]; includes: string[] }>();

function familyOf(first: SourceFile, preprocessor: Preprocessor): Family {
  let family = families.get(first);
  if (family) return family;
  families.set(first, (family = { files: new Set([first]), macros: new Set() }));
  for (const file of family.files) {
    const named = (name: string): SourceFile["directives"] => file.directives.filter((each) => each.name === name);
    const content = contents.get(file) ?? {
      macros: named("define").map(({ subject }) => subject),
      includes: named("include").map(({ operands }) =>
        operands
          .map(({ text }) => text)
          .join("")
          .slice(1, -1),
      ),
    };
    contents.set(file, content);
    headerIndex(preprocessor.host).add(file);
    for (const macro of content.macros) family.macros.add(macro);
    for (const name of content.includes) family.files.add(preprocessor.readStandard(name) ?? first);
  }
  return family;
}

export function isInStandardHeaders(name: string, preprocessor: Preprocessor): boolean {
  return [...preprocessor.quiet].some((header) => {
    const first = preprocessor.readStandard(header);
    const family = first && familyOf(first, preprocessor);
    const mentions = headerIndex(preprocessor.host).mentions.get(name);
    return family?.macros.has(name) || mentions.some(({ file }) => family?.files.has(file));
  });
}
