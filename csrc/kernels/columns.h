/* From tracks to the rows of the output, with Kaldi's deltas. */

static void write_column(const kv_plan *p, const kv_work *w, const float *track, int32_t order,
                         float *out)
{
    int32_t reach = order * p->opt.delta_window;
    size_t columns = kv_num_columns(p);
    if (order > 0) {
        EACH_TILE(t, w) {
            vf sum = {0};
            for (int32_t n = -reach; n <= reach; n++)
                sum += p->delta[order][KV_PAD + n] * load(track + t + n);
            store(w->line + t, sum);
        }
        track = w->line;
    }
    for (int32_t t = 0; t < w->keep; t++)
        out[t * columns] = track[w->skip + t];
}

static void write_columns(const kv_plan *p, kv_work *w, float *out)
{
    for (int32_t i = 0; i < p->num_features; i++)
        for (int32_t c = 0; c < p->width[p->features[i]]; c++, out++) {
            float *track = w->track[p->features[i]] + c * w->stride;
            if (p->opt.delta_order > 0)
                pad_tracks(w, track, 1);
            for (int32_t order = 0; order <= p->opt.delta_order; order++)
                write_column(p, w, track, order, out + order * p->num_static);
        }
}
