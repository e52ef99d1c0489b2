/* Counts the words of a text and finds the longest, holding a file, a buffer and a copy of each word on the way. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

static int held;

static char *take(size_t size) {
    char *memory = calloc(size, 1);
    held += memory != NULL;
    return memory;
}

static void give_back(char *memory) {
    held--;
    free(memory);
}

static int count_words(const char *text, char *longest, size_t size) {
    FILE *file = tmpfile();
    CHECK(file, "open a file");
    defer fclose(file);
    CHECK(fputs(text, file) >= 0, "write the text");
    rewind(file);

    char *word = take(64);
    CHECK(word, "allocate a buffer");
    defer give_back(word);

    int count = 0;
    while (fscanf(file, "%63s", word) == 1) {
        char *letters = take(strlen(word) + 1);
        CHECK(letters, "copy a word");
        defer give_back(letters);

        size_t length = 0;
        for (const char *c = word; *c; c++)
            if (isalpha((unsigned char)*c)) letters[length++] = *c;
        if (length == 0) continue;
        if (strcmp(letters, "STOP") == 0) break;
        CHECK(length < size, "fit a word");
        if (length > strlen(longest)) strcpy(longest, letters);
        count++;
    }
    return count;
}

int main(void) {
    const char *texts[] = {"Every exit -- early or late -- cleans up.", "Read this, STOP, not that.", "Uncopyrightable!"};
    for (int i = 0; i < 3; i++) {
        char longest[12] = "";
        int count = count_words(texts[i], longest, sizeof longest);
        printf("result %d, longest \"%s\", %d blocks still held\n", count, longest, held);
    }
    return 0;
}
