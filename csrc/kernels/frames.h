/* Tiles and tracks. A tile holds one frame per lane: x[n] is sample n of LANES frames. */
#define EACH_TILE(t, w) for (int32_t t = 0; t < (w)->frames; t += LANES)

/* The windows of frames t.. of `signal`. Writes up to LANES - 1 vectors past `length`. */
static void load_tile(const kv_work *w, const float *signal, int32_t t, int32_t length,
                      vf *restrict x)
{
    const int32_t *centre = w->centre + t;
    for (int32_t n = 0; n < length; n += LANES) {
        vf v[LANES];
        UNROLL for (int l = 0; l < LANES; l++)
            v[l] = load(signal + (centre[l] - length / 2 + n));
        transpose(v);
        UNROLL for (int l = 0; l < LANES; l++)
            x[n + l] = v[l];
    }
}

static void clear(vf *x, int32_t count)
{
    for (int32_t n = 0; n < count; n++)
        x[n] = splat(0);
}

/* Subtract the mean and return the energy. A frame that is constant to within rounding becomes
 * all zeros, so that DC is silence. */
static vf remove_mean(vf *x, int32_t length)
{
    vf first = x[0], sum[4] = {{0}}, squares[4] = {{0}};
    int32_t whole = length / 4 * 4;
    for (int32_t n = 0; n < whole; n += 4)
        UNROLL for (int k = 0; k < 4; k++)
            sum[k] += x[n + k] - first;
    for (int32_t n = whole; n < length; n++)
        sum[0] += x[n] - first;
    vf mean = first + (sum[0] + sum[1] + sum[2] + sum[3]) * (1.f / length);
    for (int32_t n = 0; n < whole; n += 4)
        UNROLL for (int k = 0; k < 4; k++) {
            vf value = x[n + k] -= mean;
            squares[k] += value * value;
        }
    for (int32_t n = whole; n < length; n++) {
        vf value = x[n] -= mean;
        squares[0] += value * value;
    }
    vf energy = squares[0] + squares[1] + squares[2] + squares[3];
    vi live = energy > mean * mean * (1e-11f * length) + 1e-20f;
    if (any(~live))
        for (int32_t n = 0; n < length; n++)
            x[n] = keep(live, x[n]);
    return keep(live, energy);
}

/* Kaldi's order of work: mean, pre-emphasis, window. Returns the energy after the first. */
static vf load_windowed(const kv_work *w, int32_t t, int32_t length, float preemphasis,
                        const float *window, vf *restrict x)
{
    load_tile(w, w->signal, t, length, x);
    vf energy = remove_mean(x, length), previous = x[0];
    for (int32_t n = 0; n < length; n++) {
        vf current = x[n];
        x[n] = (current - preemphasis * previous) * window[n];
        previous = current;
    }
    return energy;
}

/* Repeat the first and last frame of `count` tracks into their padding. */
static void pad_tracks(const kv_work *w, float *track, int32_t count)
{
    for (int32_t c = 0; c < count; c++, track += w->stride) {
        for (int32_t t = -KV_PAD; t < 0; t++)
            track[t] = track[0];
        for (int32_t t = w->frames; t < w->stride - KV_PAD; t++)
            track[t] = track[w->frames - 1];
    }
}

/* A track with `half` copies of `fill` on each side, in one of the two halves of w->line. */
static float *extend_track(const kv_work *w, const float *track, int32_t half, float fill,
                           int which)
{
    int32_t size = w->stride + 2 * half;
    float *line = w->line + which * size;
    for (int32_t i = 0; i < size; i++)
        line[i] = fill;
    memcpy(line + half, track, w->frames * sizeof *track);
    return line;
}
