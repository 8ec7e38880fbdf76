/* What follows from the mel energies and distances: local SNR, masks, gates, FF features. */

/* Each channel's level in dB over its own noise floor, a percentile of the block. */
static void local_snr(const kv_plan *p, kv_work *w)
{
    for (int32_t b = 0; b < p->opt.mask_channels; b++) {
        const float *energy = w->track[KV_FBANK] + b * w->stride;
        memcpy(w->line, energy, w->frames * sizeof *energy);
        float noise = kv_percentile(w->line, w->frames, p->opt.noise_percentile);
        EACH_TILE(t, w)
            store(w->track[KV_SNR] + b * w->stride + t, (load(energy + t) - noise) * KV_DB_PER_NEPER);
    }
}

static void voicing_mask(const kv_plan *p, kv_work *w)
{
    const kv_options *o = &p->opt;
    EACH_TILE(t, w) {
        vf count = {0};
        for (int32_t b = 0, at = t; b < o->mask_channels; b++, at += w->stride) {
            vf voiced = flag(load(w->track[KV_DISTANCE] + at) < (float)o->mask_threshold);
            if (o->gate_foreground)
                voiced *= load(w->track[KV_FOREGROUND] + t);
            if (o->use_gate_snr)
                voiced = keep(load(w->track[KV_SNR] + at) > (float)o->gate_snr, voiced);
            store(w->track[KV_MASK] + at, voiced);
            count += voiced;
        }
        if (kv_needs(p, KV_VOICED)) {
            store(w->track[KV_VOICED] + t, flag(count >= (float)o->voiced_min_channels));
            store(w->track[KV_VOICEDNESS] + t, count / (float)o->mask_channels);
        }
    }
}

static void reliability_mask(const kv_plan *p, kv_work *w)
{
    for (int32_t at = 0; at < p->opt.mask_channels * w->stride; at += w->stride)
        EACH_TILE(t, w)
            store(w->track[KV_RELIABILITY] + at + t,
                  flag(load(w->track[KV_SNR] + at + t) > (float)p->opt.reliability_snr));
}

/* The filter z - 1/z along frequency. On a mask: 1 where both of its channels are. */
static void frequency_filter(const kv_plan *p, kv_work *w, kv_feature from, kv_feature to)
{
    for (int32_t at = 0; at < p->width[to] * w->stride; at += w->stride)
        EACH_TILE(t, w) {
            vf below = load(w->track[from] + at + t);
            vf above = load(w->track[from] + at + 2 * w->stride + t);
            store(w->track[to] + at + t, to == KV_FF ? above - below : above * below);
        }
}
