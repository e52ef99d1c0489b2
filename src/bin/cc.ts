import { exit, load } from "./launcher";

void load().main.cdeferCc(process.argv.slice(2)).then(exit);
