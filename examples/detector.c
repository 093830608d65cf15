/* The method of detector.py as a command: reads a trial folder and prints one estimate.
 *
 *     cc -O2 -o detector detector.c
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SWING_RADPS 1.0
#define LONGEST_LINE 4096

typedef struct {
    int swinging;
    double last_s, last_radps;
} Detector;

/* Takes one sample, as firmware would. Returns 1, and sets *strike_s, at a heel strike. */
static int feed(Detector *detector, double time_s, double forward_radps, double *strike_s) {
    int struck = 0;
    if (forward_radps > SWING_RADPS) {
        detector->swinging = 1;
    } else if (detector->swinging && detector->last_radps < 0 &&
               forward_radps > detector->last_radps) {
        *strike_s = detector->last_s;
        detector->swinging = 0;
        struck = 1;
    }
    detector->last_s = time_s;
    detector->last_radps = forward_radps;
    return struck;
}

static int column_named(char *header, const char *name) {
    int column = 0;
    for (char *cell = strtok(header, ",\r\n"); cell; cell = strtok(NULL, ",\r\n"), column++)
        if (strcmp(cell, name) == 0) return column;
    return -1;
}

/* Returns 0 for an empty cell, which is how a trial folder says "unknown". */
static int read_cell(const char *line, int column, double *value) {
    for (; column > 0; column--, line++)
        if (!(line = strchr(line, ','))) return 0;
    char *end;
    *value = strtod(line, &end);
    return end != line;
}

/* The bench writes only the sensor that it wants analysed. */
static FILE *open_shank(const char *folder) {
    const char *sites[] = {"shank_left", "shank_right"};
    char path[LONGEST_LINE];
    FILE *file = NULL;
    for (int i = 0; i < 2 && !file; i++) {
        snprintf(path, sizeof path, "%s/%s.csv", folder, sites[i]);
        file = fopen(path, "r");
    }
    return file;
}

int main(int argc, char **argv) {
    char line[LONGEST_LINE];
    FILE *file = argc > 1 ? open_shank(argv[argc - 1]) : NULL;
    int gyr_y = file && fgets(line, sizeof line, file) ? column_named(line, "gyr_y") : -1;
    if (gyr_y < 0) {
        fprintf(stderr, "give a trial folder with gyr_y in shank_left.csv or shank_right.csv\n");
        return 1;
    }

    Detector detector = {0};
    const char *comma = "";
    printf("{\"steps\": [");
    while (fgets(line, sizeof line, file)) {
        double time_s, gyr_y_radps, strike_s;
        if (read_cell(line, 0, &time_s) && read_cell(line, gyr_y, &gyr_y_radps) &&
            feed(&detector, time_s, -gyr_y_radps, &strike_s)) {
            printf("%s{\"heel_strike_s\": %.6f}", comma, strike_s);
            comma = ", ";
        }
    }
    printf("]}\n");
    fclose(file);
    return 0;
}
