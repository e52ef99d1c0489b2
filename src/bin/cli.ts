import { exit, load } from "./load";

void load().cdefer(process.argv.slice(2)).then(exit);
