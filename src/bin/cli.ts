import { plainForm } from "../cli/plain-form";
import { exit, load } from "./load";
import { lookAhead } from "./look-ahead";

async function run(args: string[]): Promise<number> {
  const plain = plainForm(args);
  if (!plain) return load("main").cdefer(args);
  const { cache, content } = lookAhead(plain.input);
  if (cache !== "light") return load(cache).cdefer(args, content);
  return (await load(cache).transpileLightly(plain.input, plain.output)) ?? load("small").cdefer(args);
}

void run(process.argv.slice(2)).then(exit);
