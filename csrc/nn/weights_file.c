/* Read a file of a network's weights. docs/research/training-the-networks.md gives its layout. */
#include "base/plan.h"
#include "nn/model.h"

typedef struct {
    const kv_node *node;
    const network_kind *kind;
    const uint8_t *at, *end;
    void **chain;
    uint32_t version;
    bool skipping; /* over weights that the plan does not run */
} weights_file;

#define REQUIRE_OF_FORMAT(f, condition, format, ...) \
    kv_require((f)->node, condition, "--%s: " format "%s", (f)->kind->option, __VA_ARGS__)
#define REQUIRE_OF_MODEL(f, condition, ...) REQUIRE_OF_FORMAT(f, condition, __VA_ARGS__, "")

static uint32_t little_endian(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static uint32_t adler32(const uint8_t *at, const uint8_t *end)
{
    enum { MODULUS = 65521, RUN = 1 << 16 }; /* no sum overflows within a run */
    uint64_t low = 1, high = 0;
    while (at < end) {
        for (const uint8_t *stop = at + KV_MIN(end - at, RUN); at < stop; at++)
            high += low += *at;
        low %= MODULUS, high %= MODULUS;
    }
    return (uint32_t)(high << 16 | low);
}

static const uint8_t *take_words(weights_file *f, size_t count)
{
    REQUIRE_OF_MODEL(f, (size_t)(f->end - f->at) / 4 >= count, "the file is cut short");
    return (f->at += 4 * count) - 4 * count;
}

static int32_t read_size(weights_file *f, const char *name, uint32_t step, uint32_t most)
{
    uint32_t size = little_endian(take_words(f, 1));
    REQUIRE_OF_MODEL(f, size >= step && size <= most && size % step == 0,
                     "the model's %s is %u, but must be from %u to %u in steps of %u", name,
                     (unsigned)size, (unsigned)step, (unsigned)most, (unsigned)step);
    return size;
}

static void read_weights(weights_file *f, int32_t count, float *out, ptrdiff_t stride)
{
    const uint8_t *bytes = take_words(f, count);
    bool finite = true;
    for (int32_t i = 0; i < count && !f->skipping; i++, out += stride) {
        uint32_t bits = little_endian(bytes + 4 * i);
        memcpy(out, &bits, sizeof bits);
        finite &= isfinite(*out);
    }
    REQUIRE_OF_MODEL(f, finite, "a weight is NaN or infinite");
}

static float *new_floats(weights_file *f, size_t count)
{
    return f->skipping ? NULL : kv_allocate_in(f->node, f->chain, count * sizeof(float));
}

static float *read_floats(weights_file *f, int32_t count)
{
    float *values = new_floats(f, count);
    read_weights(f, count, values, 1);
    return values;
}

/* Of a layer with `total` outputs, keep `outputs` from `first` on. */
static dense_layer read_byte_layer(weights_file *f, int32_t inputs, int32_t total, int32_t first, int32_t outputs)
{
    dense_layer layer = {.inputs = KV_ROUND_UP(inputs, PANEL), .outputs = outputs};
    const int8_t *bytes = (const int8_t *)take_words(f, (size_t)inputs * total / 4) + (size_t)inputs * first;
    float *scales = read_floats(f, total), *bias = read_floats(f, total);
    if (f->skipping)
        return layer;
    layer.scales = scales + first, layer.bias = bias + first;
    layer.bytes = kv_allocate_in(f->node, f->chain, (size_t)layer.inputs * outputs);
    for (int32_t output = 0; output < outputs; output++) {
        int8_t *pairs = dense_byte(&layer, output, 0);
        for (int32_t input = 0; input < inputs; input += 2, bytes += 2) /* their number is even */
            memcpy(pairs + input * PANEL, bytes, 2);
    }
    return layer;
}

static dense_layer read_layer(weights_file *f, int32_t inputs, int32_t outputs)
{
    if (f->version > 1)
        return read_byte_layer(f, inputs, outputs, 0, outputs);
    dense_layer layer = {.inputs = inputs, .outputs = outputs, .weights = new_floats(f, (size_t)inputs * outputs)};
    for (int32_t output = 0; output < outputs; output++)
        read_weights(f, inputs, dense_weight(&layer, output, 0), PANEL);
    layer.bias = read_floats(f, outputs);
    return layer;
}

uint32_t kv_weights_version(const uint8_t *bytes, size_t size, const char *magic)
{
    const size_t length = strlen(magic);
    return size >= length + 4 && !memcmp(bytes, magic, length) ? little_endian(bytes + length) : 0;
}

/* Check all but the content, and move on to that. The version comes before the checksum, since a
 * later one may sum differently. */
static void open_weights(weights_file *f)
{
    const network_kind *kind = f->kind;
    const size_t magic = strlen(kind->magic);
    REQUIRE_OF_MODEL(f, (size_t)(f->end - f->at) >= magic && !memcmp(f->at, kind->magic, magic),
                     "the file is not %s's weights", kind->owner);
    f->at += magic;
    f->version = little_endian(take_words(f, 1));
    REQUIRE_OF_MODEL(f, f->version == kind->version, "the file has version %u; this release reads version %u",
                     (unsigned)f->version, (unsigned)kind->version);
    uint32_t checksum = little_endian(take_words(f, 1));
    REQUIRE_OF_MODEL(f, checksum == adler32(f->at, f->end),
                     "the file is damaged or cut short: its checksum is wrong");
}

static void read_sizes(weights_file *f, network *m)
{
    const bool is_v2 = m->normalised = f->version > 1;
    m->inputs = read_size(f, "number of inputs", 1, f->kind->most_inputs);
    m->width = read_size(f, "width", PANEL, NETWORK_MAX_WIDTH);
    m->hidden = read_size(f, "number of rectifiers", PANEL, NETWORK_MAX_WIDTH);
    m->cells = read_size(f, "number of cells", PANEL, NETWORK_MAX_WIDTH);
    m->num_blocks = read_size(f, "number of blocks", 1, NETWORK_MAX_DELAY / (is_v2 ? NETWORK_V2_TICKS : 1));
    for (int32_t b = 0; b < m->num_blocks; b++)
        m->delay += m->blocks[b].reach = is_v2 ? 1 : read_size(f, "reach", 1, NETWORK_MAX_DELAY);
    REQUIRE_OF_MODEL(f, m->delay <= NETWORK_MAX_DELAY, "the model looks %d ticks ahead, of at most %d",
                     (int)m->delay, NETWORK_MAX_DELAY);
}

static float read_number(weights_file *f)
{
    float value;
    const uint32_t bits = little_endian(take_words(f, 1));
    return *(float *)memcpy(&value, &bits, sizeof value);
}

static float read_exponent(weights_file *f)
{
    const float exponent = read_number(f);
    REQUIRE_OF_MODEL(f, exponent > 0 && exponent <= 4, "the model's exponent is %g, but must be above 0 and at most 4",
                     exponent);
    return exponent;
}

static float read_kept(weights_file *f)
{
    const float kept = read_number(f);
    REQUIRE_OF_MODEL(f, kept >= 0 && kept <= 1, "the model keeps %g of its input, but that must be from 0 to 1",
                     kept);
    return kept;
}

/* Of the last layer's `heads`, keep `count` from `first` on. */
static void read_trunk(weights_file *f, network *m, int32_t heads, int32_t first, int32_t count)
{
    const int32_t ticks = f->version > 1 ? NETWORK_V2_TICKS : 1, head = ticks * f->kind->outputs;
    m->first = read_layer(f, ticks * m->inputs, m->width);
    for (network_block *block = m->blocks; block < m->blocks + m->num_blocks; block++) {
        block->taps = read_floats(f, 3 * m->width);
        block->expand = read_layer(f, m->width, m->hidden + 2 * m->cells);
        block->project = read_layer(f, m->hidden + m->cells, m->width);
    }
    m->last = f->version > 1 ? read_byte_layer(f, m->width, heads * head, first * head, count * head)
                             : read_layer(f, m->width, head);
}

/* Version 2 has one block, whose matrix it gives as each unit's three taps and a layer after those. */
static float *read_factored_block(weights_file *f, int32_t units)
{
    const float *taps = read_floats(f, 3 * units), *layer = read_floats(f, (units + 1) * units);
    float *block = new_floats(f, (3 * units + 1) * units);
    for (int32_t o = 0; block && o < units; o++) {
        for (int32_t i = 0; i < 3 * units; i++)
            block[o * 3 * units + i] = layer[o * units + i % units] * taps[i];
        block[3 * units * units + o] = layer[units * units + o];
    }
    return block;
}

static const bin_network *read_bins(weights_file *f)
{
    bin_network b = {.units = BIN_GROUP, .frames = 1, .num_blocks = 1, .dilations = {1}};
    if (f->version > 2) {
        b.units = read_size(f, "number of units of a bin", BIN_GROUP, BIN_MAX_UNITS);
        b.frames = read_size(f, "number of frames of a bin", 1, 2);
        b.num_blocks = read_size(f, "number of blocks of a bin", 1, BIN_MAX_BLOCKS);
        for (int32_t i = 0; i < b.num_blocks; i++)
            b.dilations[i] = read_size(f, "dilation", 1, BIN_MAX_DILATION);
    }
    b.salience = read_layer(f, BIN_COMB, BIN_PITCHES);
    b.comb = read_layer(f, BIN_PITCHES, BIN_COUNT);
    b.first = read_floats(f, (BIN_INPUTS + 1) * b.units);
    for (int32_t i = 0; i < b.num_blocks; i++)
        b.blocks[i] = f->version > 2 ? read_floats(f, (b.frames * 3 * b.units + 1) * b.units)
                                     : read_factored_block(f, b.units);
    b.last = read_floats(f, (b.units + 1) * BIN_OUTPUTS);
    return f->skipping ? NULL : memcpy(kv_allocate_in(f->node, f->chain, sizeof b), &b, sizeof b);
}

/* A trunk whose first two heads make audio, with the network of the bins; the third is for features. */
static void read_audio_networks(weights_file *f, network_part part, int32_t heads, network *m)
{
    const bool is_clean = part == CLEAN_TRAINED_BANDS;
    read_sizes(f, m);
    const float kept = read_kept(f);
    m->exponent = is_clean ? 1 : 2; /* of energies; or of amplitudes */
    m->kept = is_clean ? 0 : kept;
    read_trunk(f, m, heads, is_clean ? 2 : 0, part == NOISE_TRAINED_AUDIO ? 2 : 1);
    f->skipping |= part != NOISE_TRAINED_AUDIO;
    m->bins = read_bins(f);
}

/* A trunk for features, with a head for each kind of recogniser. Networks for audio may follow it. */
static void read_version_2(weights_file *f, network_part part, network *m)
{
    enum { SIZES_BYTES = 5 * 4 };
    const int32_t head = part == CLEAN_TRAINED_BANDS;
    network unused = {0};
    read_sizes(f, m);
    for (int32_t each = 0; each < 2; each++) {
        network *target = each == head ? m : &unused;
        target->exponent = read_exponent(f), target->kept = read_kept(f);
    }
    weights_file ahead = *f;
    ahead.skipping = true;
    read_trunk(&ahead, m, 2, head, 1);
    const bool has_audio = ahead.end - ahead.at >= SIZES_BYTES, runs_audio = has_audio && part == NOISE_TRAINED_AUDIO;
    f->skipping = runs_audio;
    read_trunk(f, m, 2, head, 1);
    f->skipping = !runs_audio;
    if (has_audio)
        read_audio_networks(f, NOISE_TRAINED_AUDIO, 2, runs_audio ? memset(m, 0, sizeof *m) : &unused);
}

void kv_read_network(const kv_node *node, const network_kind *kind, network_part part, const uint8_t *bytes,
                     size_t size, void **chain, network *m)
{
    weights_file f = {node, kind, bytes, bytes + size, chain, 0, false};
    open_weights(&f);
    if (f.version == 1) {
        read_sizes(&f, m);
        m->exponent = read_exponent(&f);
        read_trunk(&f, m, 1, 0, 1);
    } else if (f.version == 2) {
        read_version_2(&f, part, m);
    } else {
        read_audio_networks(&f, part, 3, m);
    }
    REQUIRE_OF_MODEL(&f, f.at == f.end, "the file goes on after its last weight");
}
