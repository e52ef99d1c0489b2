// Hands out every generated name. They share a prefix that appears nowhere in the file or its headers.
import type { SourceFile } from "../../scan/source";

export class Names {
  private readonly prefix: string;

  constructor(files: SourceFile[], extraText: string) {
    let prefix = "cdefer_";
    for (let count = 1; extraText.includes(prefix) || files.some((file) => file.mentions(prefix)); count++)
      prefix = `cdefer${count}_`;
    this.prefix = prefix;
  }

  /** `of("result")` is `cdefer_result`, and `of(2, "armed")` is `cdefer_2_armed`. */
  of(...words: (string | number)[]): string {
    return this.prefix + (words.length === 1 ? words[0] : words.join("_"));
  }
}
