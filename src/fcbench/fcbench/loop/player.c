/* Plays the blocks' tapes, cycle after cycle, until one of them needs Python. See core/tape.py. */
#include <stdint.h>
#include <string.h>

typedef int64_t word;
typedef int (*kernel)(word arguments, word results, word integers, word reals, int memory);
enum { END, COPY, BULK, ROW, CALL, EXPECT, CALL_BACK };
#define NUMBER_AT(address) (*(double *)(address))

typedef struct {
    word program, first, until, every; /* the tape is good from cycle `first` to before `until` */
} Stage;

typedef struct {
    word cycle, stage, end; /* where it stands, and the cycle before which it stops */
    word stages, count, signals, width, rows, first_row, cycles_per_second;
} Loop;

static int play(const word *op, word elapsed) {
    for (;;) switch (op[0]) {
        case END:
            return 1;
        case COPY:
            for (word i = 1; i <= op[1]; i++) NUMBER_AT(op[2 * i]) = NUMBER_AT(op[2 * i + 1]);
            op += 2 + 2 * op[1];
            break;
        case EXPECT:
            for (word i = 1; i <= op[1]; i++)
                if (NUMBER_AT(op[2 * i]) != NUMBER_AT(op[2 * i + 1])) return 0;
            op += 2 + 2 * op[1];
            break;
        case BULK:
        case ROW:
            memcpy((void *)op[1], (char *)op[2] + (op[0] == ROW) * elapsed * op[3], op[3]);
            op += 4;
            break;
        case CALL_BACK:
            if (NUMBER_AT(op[2])) ((void (*)(void))op[1])();
            op += 3;
            break;
        case CALL:
            ((kernel)op[1])(op[2], op[3], op[4], op[5], 0);
            op += 6;
    }
}

void run(Loop *loop) {
    double *signals = (double *)loop->signals;
    for (; loop->cycle < loop->end; loop->cycle++, loop->stage = 0) {
        signals[0] = (double)loop->cycle / loop->cycles_per_second;
        for (; loop->stage < loop->count; loop->stage++) {
            const Stage *stage = (Stage *)loop->stages + loop->stage;
            if (loop->cycle % stage->every) continue;
            if (loop->cycle >= stage->until) return;
            if (!play((word *)stage->program, loop->cycle - stage->first)) return;
        }
        double *row = (double *)loop->rows + (loop->cycle - loop->first_row) * loop->width;
        memcpy(row, signals, loop->width * sizeof(double));
    }
}
