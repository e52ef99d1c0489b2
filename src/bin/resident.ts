import { exit, load } from "./load";

void load().main.resident(process.argv[2]).then(exit);
