// The text of a token as the one string that V8 keeps for that spelling. Such strings compare by address and know their
// hash, while a new slice of a file is slow in both.

const PLACES = 1 << 13;

/** The last spelling that each hash had. */
const recent = new Array<string>(PLACES).fill("");

export function spellingAt(text: string, start: number, end: number): string {
  const length = end - start;
  let hash = length;
  for (let at = start; at < end; at++) hash = (hash * 61 + text.charCodeAt(at)) & 0xffffff;
  const place = (hash ^ (hash >> 13)) & (PLACES - 1);
  const known = recent[place];
  let same = 0;
  if (known.length === length) while (same < length && known.charCodeAt(same) === text.charCodeAt(start + same)) same++;
  return same === length ? known : (recent[place] = internalize(text.slice(start, end)));
}

/** V8 looks a string up in its own table when it is used as the name of a property. */
function internalize(word: string): string {
  const holder: Record<string, undefined> = Object.create(null);
  holder[word] = undefined;
  return Object.keys(holder)[0];
}
