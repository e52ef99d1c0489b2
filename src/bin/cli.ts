import { exit, load } from "./launcher";

void load().main.cdefer(process.argv.slice(2)).then(exit);
