import { exit, load } from "./load";

void load().cdeferCc(process.argv.slice(2)).then(exit);
