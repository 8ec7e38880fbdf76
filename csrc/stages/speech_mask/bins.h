/* Bands are too wide to tell a voice's harmonics from the noise between them. So in masked audio a
 * small network, the same for each bin of the spectrum, corrects the gain that the bands give
 * the bin, and mixes in its last and its next frame. A lane is a bin. Trained weights depend on every
 * constant here. */
#pragma once

#include "nn/network.h"
#include "stages/speech_mask/bands.h"

enum {
    BIN_ENVELOPE_HALF = 8,
    BINS_READ = BIN_COUNT + BIN_ENVELOPE_HALF,
    BIN_ROW = KV_ROUND_UP(BINS_READ, KV_MAX_LANES),
    BIN_NOISE_MEANS = 2,
    UNIT_ROW = BIN_MAX_DILATION + BIN_COUNT, /* zeros, and then a unit's value in each bin */
};
static const float bin_noise_rates[BIN_NOISE_MEANS] = {0.1f, 0.015f};

typedef struct {
    vf re, im;
} vc;

typedef struct {
    _Alignas(KV_ALIGN) float re[BIN_ROW], im[BIN_ROW];
} bin_values;

typedef struct {
    bin_values values;
    float inverse_size[BIN_ROW], logs[BIN_ROW], ripple[BIN_COUNT], salience[BIN_PITCHES];
    bool live; /* not digital silence */
} bin_frame;

typedef struct {
    const bin_network *network;
    float most_lost, most_allowed; /* of a bin's amplitude: by the weights, and by the user's floor */
    float envelope_scales[BIN_COUNT], places[BIN_COUNT];
    bin_values turns; /* that undo what a hop does to each bin's phase */
} bin_params;

typedef struct {
    bin_frame frames[3];
    float noise_sums[BIN_NOISE_MEANS][BIN_COUNT], noise_weights[BIN_NOISE_MEANS][BIN_COUNT];
    int32_t oldest;
    int64_t count; /* of the frames so far */
} bin_state;

/* The frame that is filtered, between its neighbours. */
typedef struct {
    const bin_frame *last, *now, *next;
    const float *logits, *context; /* from the bands */
    float gains[BIN_COUNT], comb[BIN_COUNT], salience;
} bin_view;

INLINE vc complex_at(const bin_values *v, int k) { return (vc){load(v->re + k), load(v->im + k)}; }
INLINE vc conjugate(vc a) { return (vc){a.re, -a.im}; }
INLINE vc scaled(vc a, vf by) { return (vc){a.re * by, a.im * by}; }
INLINE vc plus(vc a, vc b) { return (vc){a.re + b.re, a.im + b.im}; }
INLINE vc times(vc a, vc b) { return (vc){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
INLINE vf within(vf x, float limit) { return vmin(vmax(x, splat(-limit)), splat(limit)); }

/* Where the caller puts the values of the frame after the next one to be filtered. */
static bin_values *next_bin_values(bin_state *s)
{
    return &s->frames[s->oldest].values;
}

/* The ripple is a bin's size over its local mean, less 1. The search for the pitch weighs it by the
 * gains of the frame before, since a frame's own would come too late. */
static void measure_bins(const bin_params *p, const float *gains, bin_frame *f)
{
    float padded[BIN_ENVELOPE_HALF + BIN_ROW], *sizes = padded + BIN_ENVELOPE_HALF;
    float weighted[BIN_COUNT], spare[BIN_COMB];
    vi live = {0};
    memset(padded, 0, BIN_ENVELOPE_HALF * sizeof *padded);
    for (int k = 0; k < BIN_ROW; k += LANES) {
        const vc x = complex_at(&f->values, k);
        const vf power = x.re * x.re + x.im * x.im, scale = inverse_sqrt(power + TINY);
        live |= power > 0;
        store(f->inverse_size + k, scale);
        store(f->logs + k, vlog(power + TINY));
        store(sizes + k, (power + TINY) * scale);
    }
    f->live = any(live);
    for (int k = 0; k < BIN_COUNT; k += LANES) {
        vf sum = BIN_ENVELOPE_HALF * load(sizes + k);
        UNROLL for (int i = 1; i < BIN_ENVELOPE_HALF; i++)
            sum += (float)(BIN_ENVELOPE_HALF - i) * (load(sizes + k - i) + load(sizes + k + i));
        const vf ripple = load(sizes + k) * inverse(sum * load(p->envelope_scales + k)) - 1;
        store(f->ripple + k, ripple);
        store(weighted + k, ripple * load(gains + k));
    }
    apply_layer(&p->network->salience, 1, weighted, BIN_COMB, false, spare, f->salience);
}

/* The harmonics of each pitch, weighed by its probability. */
static void expect_harmonics(const bin_params *p, bin_view *v)
{
    vf salience[BIN_PITCHES / LANES], top = splat(-FLT_MAX), total = {0}, mean = {0};
    float probabilities[BIN_PITCHES], spare[BIN_PITCHES];
    for (int i = 0; i < BIN_PITCHES; i += LANES) {
        const vf around = load(v->last->salience + i) + load(v->next->salience + i);
        top = vmax(top, salience[i / LANES] = load(v->now->salience + i) + 0.5f * around);
    }
    const float best = lane_max(top);
    for (int i = 0; i < BIN_PITCHES; i += LANES) {
        const vf odds = vexp(salience[i / LANES] - best);
        store(probabilities + i, odds);
        total += odds, mean += odds * salience[i / LANES];
    }
    const float scale = 1 / lane_sum(total);
    for (int i = 0; i < BIN_PITCHES; i += LANES)
        store(probabilities + i, scale * load(probabilities + i));
    v->salience = 0.1f * scale * lane_sum(mean);
    apply_layer(&p->network->comb, 1, probabilities, BIN_PITCHES, false, spare, v->comb);
}

/* A log power over its running mean where the gain is low. Digital silence clears the mean. */
INLINE vf over_noise(bin_state *s, const bin_view *v, int which, int k)
{
    const vf gain = load(v->gains + k), noise = 1 - gain * gain, logs = load(v->now->logs + k);
    const vf weight = v->now->live ? noise * noise : splat(0);
    const float rate = v->now->live ? bin_noise_rates[which] : 1;
    const vf sum = (1 - rate) * load(s->noise_sums[which] + k) + rate * weight * logs;
    const vf total = (1 - rate) * load(s->noise_weights[which] + k) + rate * weight;
    store(s->noise_sums[which] + k, sum), store(s->noise_weights[which] + k, total);
    return within(0.4f * (logs * total - sum) * inverse(total + 1e-3f), 4);
}

INLINE vc phase_of(const bin_frame *f, int k)
{
    return scaled(complex_at(&f->values, k), load(f->inverse_size + k));
}

/* The last two say how the bin's phase moves, and so where in the bin a harmonic lies. */
INLINE void bin_inputs(const bin_params *p, bin_state *s, const bin_view *v, int k, vf *inputs)
{
    const vf ripple = load(v->now->ripple + k), comb = load(v->comb + k), logs = load(v->now->logs + k);
    const vc now = phase_of(v->now, k);
    const vc moves = plus(times(now, conjugate(phase_of(v->last, k))), times(phase_of(v->next, k), conjugate(now)));
    const vc turn = scaled(times(moves, complex_at(&p->turns, k)), splat(0.5f));
    const vf all[BIN_INPUTS] = {
        0.4f * load(v->logits + k), 2 * load(v->gains + k) - 1, load(v->context + k),
        comb, comb * ripple, splat(v->salience), load(p->places + k),
        over_noise(s, v, 0, k), over_noise(s, v, 1, k),
        within(0.3f * (load(v->last->logs + k) - logs), 3), within(0.3f * (load(v->next->logs + k) - logs), 3),
        ripple, turn.re, turn.im,
    };
    memcpy(inputs, all, sizeof all);
}

/* The floats of one frame's units, with the zeros after the last. */
static size_t units_floats(const bin_network *m)
{
    return m->units * UNIT_ROW + BIN_MAX_DILATION;
}

/* Each block keeps its input in a ring, back to the earliest frame that it reads. */
static int32_t ring_frames(const bin_network *m, int32_t block)
{
    return block < m->num_blocks ? (m->frames - 1) * m->dilations[block] + 1 : 1;
}

static size_t rings_floats(const bin_network *m)
{
    size_t frames = 0;
    for (int32_t block = 0; block <= m->num_blocks; block++)
        frames += ring_frames(m, block);
    return frames * units_floats(m);
}

/* Add a layer's work on `count` rows of inputs to some outputs, whose rows of weights are `stride` apart. */
INLINE void add_products(const float *weights, int32_t stride, const float *in, int32_t row, int32_t count,
                         int outputs, vf *sums)
{
    for (int32_t i = 0; i < count; i++) {
        const vf x = load(in + i * row);
        UNROLL for (int o = 0; o < outputs; o++)
            sums[o] += weights[o * stride + i] * x;
    }
}

INLINE void start_sums(const float *bias, int outputs, vf *sums)
{
    UNROLL for (int o = 0; o < outputs; o++)
        sums[o] = splat(bias[o]);
}

static void first_bin_layer(const bin_params *p, bin_state *s, const bin_view *v, float *out)
{
    const bin_network *m = p->network;
    for (int k = 0; k < BIN_COUNT; k += LANES) {
        vf inputs[BIN_INPUTS], sums[BIN_GROUP];
        bin_inputs(p, s, v, k, inputs);
        for (int32_t u = 0; u < m->units; u += BIN_GROUP) {
            start_sums(m->first + m->units * BIN_INPUTS + u, BIN_GROUP, sums);
            add_products(m->first + u * BIN_INPUTS, BIN_INPUTS, (const float *)inputs, LANES, BIN_INPUTS, BIN_GROUP, sums);
            UNROLL for (int o = 0; o < BIN_GROUP; o++)
                store(out + (u + o) * UNIT_ROW + k, vmax(sums[o], splat(0)));
        }
    }
}

/* A convolution over frames and bins, whose rectified result is added to its input. */
static void run_bin_block(const bin_network *m, int32_t block, const float *earlier, const float *now, float *out)
{
    const int32_t units = m->units, inputs = m->frames * 3 * units;
    const float *layer = m->blocks[block];
    for (int32_t u = 0; u < units; u += BIN_GROUP)
        for (int k = 0; k < BIN_COUNT; k += LANES) {
            vf sums[BIN_GROUP];
            start_sums(layer + units * inputs + u, BIN_GROUP, sums);
            for (int32_t tap = 0; tap < 3 * m->frames; tap++) {
                const float *in = (tap < 3 ? earlier : now) + k + (tap % 3 - 1) * m->dilations[block];
                add_products(layer + u * inputs + tap * units, inputs, in, UNIT_ROW, units, BIN_GROUP, sums);
            }
            UNROLL for (int o = 0; o < BIN_GROUP; o++) {
                const int32_t at = (u + o) * UNIT_ROW + k;
                store(out + at, load(now + at) + vmax(sums[o], splat(0)));
            }
        }
}

/* Return the units after the last block. */
static const float *bin_units(const bin_params *p, bin_state *s, const bin_view *v, float *rings)
{
    const bin_network *m = p->network;
    const size_t frame = units_floats(m);
    float *ring = rings + BIN_MAX_DILATION, *now = ring + s->count % ring_frames(m, 0) * frame;
    first_bin_layer(p, s, v, now);
    for (int32_t block = 0; block < m->num_blocks; block++) {
        const float *earlier = ring + (s->count + 1) % ring_frames(m, block) * frame;
        ring += ring_frames(m, block) * frame;
        float *out = ring + s->count % ring_frames(m, block + 1) * frame;
        run_bin_block(m, block, earlier, now, out);
        now = out;
    }
    s->count++;
    return now;
}

/* Once the next frame's values are in place, give what is to be taken from each bin of this one. */
static void filter_bins(const bin_params *p, bin_state *s, float *rings, const float *logits,
                        const float *context, bin_values *taken)
{
    const bin_network *m = p->network;
    bin_frame *next = &s->frames[s->oldest];
    bin_view v;
    s->oldest = (s->oldest + 1) % 3;
    v.last = &s->frames[s->oldest], v.now = &s->frames[(s->oldest + 1) % 3], v.next = next;
    v.logits = logits, v.context = context;
    for (int k = 0; k < BIN_COUNT; k += LANES)
        store(v.gains + k, sigmoid(load(logits + k)));
    measure_bins(p, v.gains, next);
    expect_harmonics(p, &v);

    const float *units = bin_units(p, s, &v, rings);
    for (int k = 0; k < BIN_COUNT; k += LANES) {
        vf outputs[BIN_OUTPUTS];
        start_sums(m->last + BIN_OUTPUTS * m->units, BIN_OUTPUTS, outputs);
        add_products(m->last, m->units, units + k, UNIT_ROW, m->units, BIN_OUTPUTS, outputs);
        const vf gain = sigmoid(load(logits + k) + outputs[0]);
        const vc side = times((vc){within(outputs[1], 4), within(outputs[2], 4)}, complex_at(&p->turns, k));
        const vc beside = plus(times(conjugate(side), complex_at(&v.last->values, k)),
                               times(side, complex_at(&next->values, k)));
        const vf loss = vmin(p->most_lost * (1 - gain), splat(p->most_allowed));
        const vc lost = scaled(plus(complex_at(&v.now->values, k), scaled(beside, -gain)), loss);
        store(taken->re + k, lost.re), store(taken->im + k, lost.im);
    }
}

/* `floor` is the least share of a bin's energy that the user wants left. */
static void plan_bins(bin_params *p, const network *trunk, float floor)
{
    p->network = trunk->bins;
    p->most_lost = 1 - trunk->kept, p->most_allowed = 1 - sqrtf(floor);
    for (int k = 0; k < BIN_COUNT; k++) {
        p->envelope_scales[k] = triangle_scale(BIN_ENVELOPE_HALF, k);
        p->places[k] = 2.f * k / BIN_COUNT - 1;
        p->turns.re[k] = cos(2 * KV_PI * k / 3), p->turns.im[k] = -sin(2 * KV_PI * k / 3);
    }
}
