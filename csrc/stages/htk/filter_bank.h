/* HCopy's mel channels (the HTK Book, sections 5.4 and 5.5). */
#pragma once

#include "dsp/fft.h"

/* HCopy lays its channels out for the sample period in whole units of 100 ns. */
static double htk_period(const kv_node *n)
{
    return floor(kv_get_or(n, "hcopy-sourcerate", 1e7 / n->grid.rate));
}

/* The mel of each channel's left foot, then of the last one's peak and right foot. The warp scales the
 * frequencies between two bends, and keeps both ends of the band where they are. */
static const double *htk_edges(const kv_node *n, int32_t channels, double low, double high)
{
    const double scale = 1 / kv_get(n, "hcopy-warpfreq"), bend = 2 / (1 + scale);
    const double from = kv_get(n, "hcopy-warplcutoff") * bend, to = kv_get(n, "hcopy-warpucutoff") * bend;
    double *edges = kv_allocate(n, (channels + 2) * sizeof *edges);
    for (int32_t c = 0; c < channels + 2; c++) {
        edges[c] = kv_mel(low) + (kv_mel(high) - kv_mel(low)) * c / (channels + 1);
        const double hertz = kv_hertz(edges[c]);
        if (scale != 1 && c > 0)
            edges[c] = kv_mel(hertz > to     ? scale * to + (hertz - to) * (high - scale * to) / (high - to)
                              : hertz < from ? low + (hertz - low) * (scale * from - low) / (from - low)
                                             : scale * hertz);
        kv_require(n, c == 0 || edges[c] > edges[c - 1], "the band limits and the warp leave a channel no width");
    }
    return edges;
}

/* Triangles over the bins that lie a good half step inside the band. Leaves their edges in `edges`. */
static kv_bank plan_htk_bank(const kv_node *n, int32_t channels, int32_t fft_size, const double **edges)
{
    const double period = htk_period(n), rate = 1e7 / period;
    const double low = kv_get_or(n, "hcopy-lofreq", 0), high = kv_get_or(n, "hcopy-hifreq", rate / 2);
    kv_require(n, high <= rate / 2, "HIFREQ (%g) is over the Nyquist frequency (%g)", high, rate / 2);
    const int32_t first = low * period * 1e-7 * fft_size + 1.5, end = high * period * 1e-7 * fft_size + 0.5;
    *edges = htk_edges(n, channels, low, high);
    const kv_bank bank = kv_make_bank(n, *edges, channels, fft_size, rate);
    for (int32_t c = 0; c < channels; c++)
        bank.first[c] = KV_MAX(bank.first[c], first), bank.end[c] = KV_MIN(bank.end[c], end);
    return bank;
}
