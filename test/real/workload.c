/* Runs the SQL on standard input, a statement a line, and prints every row and error. */
#include <stdio.h>
#include "sqlite3.h"

static int print_row(void *unused, int count, char **values, char **names) {
    (void)unused, (void)names;
    for (int i = 0; i < count; i++) printf("%s%s", values[i] ? values[i] : "NULL", i + 1 < count ? "|" : "\n");
    return 0;
}

int main(int argc, char **argv) {
    char line[4096];
    sqlite3 *db;
    if (argc != 2 || sqlite3_open(argv[1], &db) != SQLITE_OK) return 1;
    while (fgets(line, sizeof line, stdin))
        if (sqlite3_exec(db, line, print_row, NULL, NULL) != SQLITE_OK) printf("error: %s\n", sqlite3_errmsg(db));
    return sqlite3_close(db) || sqlite3_shutdown();
}
