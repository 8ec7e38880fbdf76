/* Print the multiply-adds a second that one core does on vectors of LANES floats in registers. */
#include <stdio.h>
#include <time.h>

typedef float vf __attribute__((vector_size(4 * LANES)));
enum { CHAINS = 12, STEPS = 1 << 20 };

static volatile float seed = 0.999f, sink;

int main(void)
{
    double best = 0;
    for (int trial = 0; trial < 200; trial++) {
        vf sum[CHAINS], factor = seed - (vf){0};
        for (int c = 0; c < CHAINS; c++)
            sum[c] = factor + (float)c;
        clock_t start = clock();
        for (int n = 0; n < STEPS; n++)
            _Pragma("GCC unroll 12") for (int c = 0; c < CHAINS; c++)
                sum[c] = sum[c] * factor + factor;
        for (int c = 0; c < CHAINS; c++)
            sink = sum[c][0] + sum[c][LANES - 1];
        double rate = (double)STEPS * CHAINS * LANES * CLOCKS_PER_SEC / (clock() - start);
        best = rate > best ? rate : best;
    }
    printf("%g\n", best);
    return 0;
}
