// Whether this system's standard headers have a name. They are passed over otherwise, so this is asked only before a
// warning about a name that nothing declares.
import { Directives } from "../../preprocess/directives/directives";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import type { SourceFile } from "../../scan/source";
import { headerIndex } from "./file-index";

interface Standard {
  includes: string[];
  /** The files of a tree ask for the same names. */
  answers: Map<string, boolean>;
}

const known = new WeakMap<SourceFile, Standard>();

function standardOf(file: SourceFile): Standard {
  let standard = known.get(file);
  if (!standard) {
    const includes = file.directives.flatMap((each) =>
      each.name === "include" ? (Directives.of(file).inclusion(each).header?.name ?? []) : [],
    );
    known.set(file, (standard = { includes, answers: new Map() }));
  }
  return standard;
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
    const { includes, answers } = standardOf(file);
    let answer = answers.get(name);
    if (answer === undefined) answers.set(name, (answer = hasName(file, name, preprocessor)));
    if (answer) return true;
    for (const next of includes) headers.add(next);
  }
  return false;
}
