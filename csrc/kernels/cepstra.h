/* Cepstra of band powers, and the level normalisation that makes them hold up in noise. */

/* Each band's reference level over the block: the geometric mean of its own mean power and
 * that of all bands. Dividing by it undoes the gain, and half of the channel's colouring. */
static void reference_levels(const kv_work *w, const float *power, int32_t bands, float *level)
{
    double all = 0;
    for (int32_t b = 0; b < bands; b++, power += w->stride) {
        vf sums = {0};
        double sum = 0;
        int32_t t = 0;
        for (; t + LANES <= w->frames; t += LANES)
            sums += load(power + t);
        for (; t < w->frames; t++)
            sum += power[t];
        for (int l = 0; l < LANES; l++)
            sum += sums[l];
        all += level[b] = fmax(sum / w->frames, FLT_EPSILON);
    }
    for (int32_t b = 0; b < bands; b++)
        level[b] = sqrt(level[b] * (all / bands));
}

/* Rows first..last of the DCT of one tile's log powers, as tracks from `out` on. */
static void store_cepstra(const kv_work *w, const float *dct, const vf *logs, int32_t bands,
                          int32_t first, int32_t last, float *out)
{
    for (int32_t i = first; i <= last; i++, out += w->stride) {
        vf sum = {0};
        for (int32_t b = 0; b < bands; b++)
            sum += dct[i * bands + b] * logs[b];
        store(out, sum);
    }
}
