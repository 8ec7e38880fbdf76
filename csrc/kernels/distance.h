/* Mel energies and the voicing distance of each channel (Jancovic and Kokuer, section 2). */

/* The median over time needs a tile's neighbours, so each bin's row holds three tiles. */
enum { PREVIOUS, CURRENT, NEXT, ROW };

/* Eq. 1 at each peak, and straight lines between the peaks. A peak is the largest bin within
 * `radius`. Moves each row on by one tile. `spare` holds 2 * bins vectors. */
INLINE void bin_distances(const kv_spectrum_plan *s, const vf *magnitude, int width, int radius,
                          vf *restrict spare, vf *restrict rows)
{
    const float none = -1e9f; /* so far away that the other peak's value is held */
    vf value = splat(1), place = splat(none);
    for (int32_t k = 0; k < s->bins; k++) {
        const vf *here = magnitude + k;
        vf rival = splat(TINY), scale = inverse(here[0] + TINY), sum = {0};
        UNROLL for (int m = 1; m <= radius; m++)
            rival = vmax(rival, vmax(here[-m], here[m]));
        UNROLL for (int m = 1; m <= width; m++) {
            vf below = here[-m] * scale - s->lobe[m], above = here[m] * scale - s->lobe[m];
            sum += below * below;
            sum += above * above;
        }
        vi peak = here[0] >= rival;
        spare[2 * k] = value = pick(peak, vsqrt(sum * (1.f / (2 * width + 1))), value);
        spare[2 * k + 1] = place = pick(peak, splat(k), place);
    }
    place = splat(s->bins);
    for (int32_t k = s->bins - 1; k >= 0; k--) {
        vf last_value = spare[2 * k], last_place = spare[2 * k + 1], *row = rows + ROW * k;
        vf share = (place - (float)k) * inverse(place - last_place);
        vf distance = value + share * (last_value - value);
        vi peak = last_place == (float)k;
        value = pick(peak, last_value, value);
        place = pick(peak, last_place, place);
        row[PREVIOUS] = row[CURRENT], row[CURRENT] = row[NEXT], row[NEXT] = distance;
    }
}

static void peak_distances(const kv_plan *p, const vf *power, vf *spare, vf *rows)
{
    const kv_spectrum_plan *s = &p->spectrum;
    vf *magnitude = spare + KV_MAX_REACH, *end = magnitude + s->bins - 1;
    for (int32_t k = 0; k < s->bins; k++)
        magnitude[k] = vsqrt(power[k]);
    for (int32_t m = 1; m <= KV_MAX_REACH; m++)
        magnitude[-m] = magnitude[m], end[m] = end[-m];
    spare = end + KV_MAX_REACH + 1;
    if (p->opt.mask_peak_width == 3 && p->opt.mask_peak_radius == 3) /* the default, unrolled */
        bin_distances(s, magnitude, 3, 3, spare, rows);
    else
        bin_distances(s, magnitude, p->opt.mask_peak_width, p->opt.mask_peak_radius, spare, rows);
}

/* X(b) for channel b; or, given a value per bin, the sum that eq. 2 divides by it. */
INLINE vf mel_sum(const kv_spectrum_plan *s, int32_t b, const vf *power, const vf *value)
{
    const float *weight = s->mel + b * s->bins;
    vf sum = {0};
    for (int32_t k = s->mel_first[b]; k < s->mel_end[b]; k++)
        sum += weight[k] * (value ? power[k] * value[k] : power[k]);
    return sum;
}

/* Eq. 2 on the median-filtered distances of the tile at frame t. */
static void channel_distances(const kv_plan *p, const kv_work *w, int32_t t, const vf *power,
                              const vf *energy, const vf *rows, vf *smooth)
{
    const kv_spectrum_plan *s = &p->spectrum;
    median_filter((const float *)(rows + CURRENT), ROW * LANES, s->bins,
                  p->opt.mask_bin_median_frames, p->opt.mask_bin_median_bins, smooth);
    for (int32_t b = 0; b < p->opt.mask_channels; b++) {
        vf distance = mel_sum(s, b, power, smooth) / vmax(energy[b], splat(TINY));
        store(w->temporary + b * w->stride + t, pick(energy[b] > TINY, distance, splat(1)));
    }
}

static void smooth_channels(const kv_plan *p, kv_work *w)
{
    const kv_options *o = &p->opt;
    vf smooth[KV_MAX_BANDS + 3];
    pad_tracks(w, w->temporary, o->mask_channels);
    EACH_TILE(t, w) {
        median_filter(w->temporary + t, w->stride, o->mask_channels, o->mask_channel_median_frames,
                      o->mask_channel_median_channels, smooth);
        for (int32_t b = 0; b < o->mask_channels; b++)
            store(w->track[KV_DISTANCE] + b * w->stride + t, smooth[b]);
    }
}

static void fbank_and_distance(const kv_plan *p, kv_work *w)
{
    const kv_spectrum_plan *s = &p->spectrum;
    bool distance = kv_needs(p, KV_DISTANCE);
    vf *rows = (vf *)w->tile, *powers = rows + ROW * s->bins, *x = powers + 2 * s->bins;
    vf energy[2][KV_MAX_BANDS];
    int32_t tiles = (w->frames + LANES - 1) / LANES;
    for (int32_t i = 0; i <= tiles; i++) {
        if (i < tiles) {
            vf *power = powers + i % 2 * s->bins;
            load_windowed(w, i * LANES, s->window, p->opt.mask_preemphasis, s->hamming, x);
            power_spectrum(s, x, power);
            for (int32_t b = 0; b < p->opt.mask_channels; b++) {
                energy[i % 2][b] = mel_sum(s, b, power, NULL);
                store(w->track[KV_FBANK] + b * w->stride + i * LANES, log_energy(energy[i % 2][b]));
            }
            if (distance)
                peak_distances(p, power, x, rows);
        }
        if (!distance)
            continue;
        for (vf *row = rows; row < powers && i == 0; row += ROW)
            row[CURRENT] = splat(row[NEXT][0]);
        for (vf *row = rows; row < powers && i == tiles; row += ROW) {
            row[PREVIOUS] = row[CURRENT], row[CURRENT] = row[NEXT];
            row[NEXT] = splat(row[NEXT][LANES - 1]);
        }
        if (i > 0)
            channel_distances(p, w, (i - 1) * LANES, powers + (i - 1) % 2 * s->bins,
                              energy[(i - 1) % 2], rows, x);
    }
    if (distance)
        smooth_channels(p, w);
}
