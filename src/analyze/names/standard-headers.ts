// Whether this system's standard headers have a name. They are passed over otherwise, so this is asked only before a
// warning about a name that nothing declares.
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import { headerIndex } from "./file-index";

export function isInStandardHeaders(name: string, { unread, host }: Preprocessor): boolean {
  return [...unread.files].some(
    (file) =>
      file.mentions(name) &&
      (file.directives.some((each) => each.name === "define" && each.subject === name) ||
        headerIndex(host)
          .add(file)
          .mentions.get(name)
          .some((extent) => extent.file === file)),
  );
}
