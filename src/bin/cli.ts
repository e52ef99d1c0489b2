import { exit, load } from "./load";

void load().main.cdefer(process.argv.slice(2)).then(exit);
