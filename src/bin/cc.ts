import { exit, load } from "./load";

void load("main").cdeferCc(process.argv.slice(2)).then(exit);
