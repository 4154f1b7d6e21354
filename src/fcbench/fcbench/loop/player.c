/* Plays the blocks' tapes, cycle after cycle, until one of them needs Python. See core/tape.py. */
#include <stdint.h>
#include <string.h>

typedef int64_t word;
typedef int (*kernel)(word arguments, word results, word integers, word reals, int memory);
enum { END, COPY, BULK, ROW, CALL, EXPECT, CALL_BACK };
#define NUMBER_AT(address) (*(double *)(address))

typedef struct {
    word program, first, until, every; /* the tape is valid from cycle `first` to before `until` */
} Block;

typedef struct {
    word cycle, block, end; /* where it stands, and the cycle before which it stops */
    word blocks, count, signals, width, rows, first_row, cycles_per_second;
} Player;

/* Plays one step of a tape that has made `elapsed` cycles. Returns 0 if an EXPECT fails. */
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

/* Steps the blocks, and stores the signals of each cycle as a row. It returns at the end, or with
   `cycle` and `block` at a step that Python must make. */
void run(Player *player) {
    double *signals = (double *)player->signals;
    for (; player->cycle < player->end; player->cycle++, player->block = 0) {
        signals[0] = (double)player->cycle / player->cycles_per_second;
        for (; player->block < player->count; player->block++) {
            const Block *block = (Block *)player->blocks + player->block;
            if (player->cycle % block->every) continue;
            if (player->cycle >= block->until) return;
            if (!play((word *)block->program, player->cycle - block->first)) return;
        }
        double *row = (double *)player->rows + (player->cycle - player->first_row) * player->width;
        memcpy(row, signals, player->width * sizeof(double));
    }
}
