// As much of the shell's language as builds record: words, quotes, and operators between simple commands.

export interface ShellLine {
  /** An operator such as `&&` is a word of its own. */
  words: string[];
  /** Those of them in which the shell would put the value of a variable, a home folder or the output of a command. */
  expanded: Set<string>;
}

const OPERATOR = /^(&&|\|\||[;|&\n])$/;

const EXPANSION = /`[^`]*`|\$\((?:[^()]|\([^()]*\))*\)|\$\{[^}]*\}|\$(?!SYSROOT)[\w@*]+/.source;
const PIECE = new RegExp(String.raw`(${EXPANSION})|'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)|&&|\|\||[<>]&|.`, "gs");

export function splitShellLine(text: string): ShellLine {
  const line: ShellLine = { words: [], expanded: new Set() };
  let word: string | undefined;
  let isExpanded = false;
  for (const match of `${text} `.matchAll(PIECE)) {
    const [piece, expansion, literal, quoted, escaped] = match;
    // The format of a compilation database asks for no quotes around `-DFLAGS=A|B`.
    const isInValue = /^[-/]D/.test(word ?? "") && /\S/.test(text[match.index + piece.length] ?? "");
    if (/^\s$/.test(piece) || (OPERATOR.test(piece) && !isInValue)) {
      if (word !== undefined) line.words.push(word);
      if (word !== undefined && isExpanded) line.expanded.add(word);
      if (OPERATOR.test(piece)) line.words.push(piece);
      [word, isExpanded] = [undefined, false];
    } else if (escaped !== "\n") {
      isExpanded ||= piece === "~" && word === undefined;
      word = (word ?? "") + (literal ?? quoted?.replace(/\\([$`"\\])/g, "$1") ?? escaped ?? piece);
      isExpanded ||= expansion !== undefined || new RegExp(EXPANSION).test(quoted?.replace(/\\./gs, "") ?? "");
    }
  }
  return line;
}

/** The words between the operators. */
export function simpleCommands(words: string[]): string[][] {
  const commands: string[][] = [[]];
  for (const word of words) {
    if (OPERATOR.test(word)) commands.push([]);
    else commands[commands.length - 1].push(word);
  }
  return commands.filter((command) => command.length > 0);
}
