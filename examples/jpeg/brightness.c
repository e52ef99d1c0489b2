/* Prints the mean brightness of each JPEG file. libjpeg reports an error by calling a handler that must not return.
 * Here that handler panics, so every function on the way releases what it holds.
 *
 *     cdefer cc gcc -g -fsanitize=address brightness.c -ljpeg -o brightness
 *     ./brightness whole.jpg damaged.jpg
 */
#pragma cdefer unwind
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <jpeglib.h>

static void on_error(j_common_ptr codec) {
    char message[JMSG_LENGTH_MAX];
    codec->err->format_message(codec, message);
    defer_panic(codec->err->msg_code, message);
}

/* By default libjpeg only warns of damaged data, and makes up the missing pixels. */
static void on_message(j_common_ptr codec, int level) {
    if (level < 0) on_error(codec);
}

static double mean_of_rows(j_decompress_ptr codec) {
    double sum = 0;
    JSAMPROW row = malloc(codec->output_width * sizeof *row);
    if (!row) defer_panic(ENOMEM, strerror(ENOMEM));
    defer free(row);

    while (codec->output_scanline < codec->output_height) {
        jpeg_read_scanlines(codec, &row, 1);
        for (JDIMENSION x = 0; x < codec->output_width; x++) sum += row[x];
    }
    return sum / codec->output_width / codec->output_height;
}

static double decode(FILE *file) {
    struct jpeg_error_mgr errors;
    struct jpeg_decompress_struct codec = {.err = jpeg_std_error(&errors)};
    errors.error_exit = on_error;
    errors.emit_message = on_message;
    defer jpeg_destroy_decompress(&codec);
    jpeg_create_decompress(&codec);

    jpeg_stdio_src(&codec, file);
    jpeg_read_header(&codec, TRUE);
    codec.out_color_space = JCS_GRAYSCALE;
    jpeg_start_decompress(&codec);
    double mean = mean_of_rows(&codec);
    jpeg_finish_decompress(&codec);
    return mean;
}

static double brightness_of(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) defer_panic(errno, strerror(errno));
    defer fclose(file);
    return decode(file);
}

static int report(const char *path) {
    defer_recover (error, failed) {
        printf("%s: %s\n", path, error.message);
        failed = 1;
    }
    printf("%s: brightness %.0f\n", path, brightness_of(path));
    return 0;
}

int main(int count, char **arguments) {
    int failures = 0;
    for (int at = 1; at < count; at++) failures += report(arguments[at]);
    return failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
