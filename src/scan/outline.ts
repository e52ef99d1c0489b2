// The one pass over a whole file. It finds the directives and the braces, and makes no tokens. Anything that it cannot
// pass over blindly, such as a literal, it hands to the lexer.
import { IntList } from "./int-list";
import { isBlankByte, isWordByte, Kind, Lexer, skipRun } from "./lexer";
import { isLineEnd } from "./lines";

export interface Outline {
  directiveStarts: Int32Array;
  directiveEnds: Int32Array;
  /** Twice the offset after each brace, plus 1 if it opens. */
  braces: Int32Array;
  /** The start and end of each comment that ends its line. A search skips what it finds in them without lexing. */
  comments: Int32Array;
  /** A line splice cuts a word in two, so a search of the text can miss it. */
  hasSplicedWord: boolean;
}

const PLAIN_CODE = /[^{}/"'#%?\\]*/y;

class Outliner {
  private readonly directiveStarts: IntList;
  private readonly directiveEnds: IntList;
  private readonly braces: IntList;
  private readonly comments: IntList;
  private hasSplicedWord = false;
  private readonly lexer: Lexer;

  constructor(
    private readonly text: string,
    private readonly bytes: Uint8Array,
    private readonly begin: number,
  ) {
    this.lexer = new Lexer(text, bytes, begin, text.length, true);
    const room = text.length >> 7;
    this.directiveStarts = new IntList(room);
    this.directiveEnds = new IntList(room);
    this.braces = new IntList(2 * room);
    this.comments = new IntList(2 * room);
  }

  run(): Outline {
    for (let at = this.begin; at < this.text.length;) at = this.step(at);
    return {
      directiveStarts: this.directiveStarts.finish(),
      directiveEnds: this.directiveEnds.finish(),
      braces: this.braces.finish(),
      comments: this.comments.finish(),
      hasSplicedWord: this.hasSplicedWord,
    };
  }

  /** Handles the next stop after `from`, which is not inside a token or a comment. */
  private step(from: number): number {
    const { text, bytes } = this;
    const at = skipRun(PLAIN_CODE, text, from);
    if (at === text.length) return at;
    const code = bytes[at];
    if (code === 123 || code === 125) {
      this.braces.push(2 * (at + 1) + (code === 123 ? 1 : 0));
      return at + 1;
    }
    const after = code === 47 ? this.lexer.skipComment(at) : at;
    if (after === at || after === text.length || !isLineEnd(bytes[after])) return this.lex(from, at);
    this.comments.push(at);
    this.comments.push(after);
    return after;
  }

  private lex(from: number, stop: number): number {
    const { bytes, lexer } = this;
    // The token can begin earlier, as in `L"x"`, `1'000` and `<%`.
    let start = stop;
    while (start > from && (isWordByte(bytes[start - 1]) || bytes[start - 1] === 46 || bytes[start - 1] === 60))
      start--;
    let before = start;
    while (before > from && isBlankByte(bytes[before - 1])) before--;
    lexer.seek(start, before === this.begin || isLineEnd(bytes[before - 1]));
    do {
      const kind = lexer.next();
      const { end } = lexer;
      if (kind === Kind.Directive) {
        this.directiveStarts.push(lexer.start);
        this.directiveEnds.push(end);
      } else if (kind === Kind.Identifier) this.hasSplicedWord ||= lexer.respelled;
      else if (kind === Kind.Punctuator) {
        const code = lexer.respelled ? lexer.spelling.charCodeAt(0) : bytes[lexer.start];
        if (code === 123 || code === 125) this.braces.push(2 * end + (code === 123 ? 1 : 0));
      }
    } while (lexer.end <= stop);
    return lexer.end;
  }
}

export function outline(text: string, bytes: Uint8Array, begin: number): Outline {
  return new Outliner(text, bytes, begin).run();
}
