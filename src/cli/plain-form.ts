/** `IN`, `IN -o OUT` and `-o OUT IN` need no option parser. */
export function plainForm(args: string[]): { input: string; output: string | undefined } | undefined {
  const [input, flag, output] = args[0] === "-o" ? [args[2], ...args] : args;
  const isPlain = args.length === 1 || (args.length === 3 && flag === "-o");
  return isPlain && /^[^-].*\.[ch]$/.test(input ?? "") ? { input, output } : undefined;
}
