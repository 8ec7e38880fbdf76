/* Read a file of a network's weights. docs/training-the-networks.md gives its layout. */
#include "engine/engine.h"
#include "nn/model.h"

typedef struct {
    const kv_node *node;
    const network_kind *kind;
    const uint8_t *at, *end;
    void **chain;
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
    for (int32_t i = 0; i < count; i++, out += stride) {
        uint32_t bits = little_endian(bytes + 4 * i);
        memcpy(out, &bits, sizeof bits);
        finite &= isfinite(*out);
    }
    REQUIRE_OF_MODEL(f, finite, "a weight is NaN or infinite");
}

static float *new_floats(weights_file *f, size_t count)
{
    return kv_allocate_in(f->node, f->chain, count * sizeof(float));
}

static dense_layer read_byte_layer(weights_file *f, int32_t inputs, int32_t outputs)
{
    dense_layer layer = {.inputs = KV_ROUND_UP(inputs, PANEL), .outputs = outputs,
                         .bias = new_floats(f, outputs), .scales = new_floats(f, outputs)};
    const int8_t *bytes = (const int8_t *)take_words(f, (size_t)inputs * outputs / 4);
    layer.bytes = kv_allocate_in(f->node, f->chain, (size_t)layer.inputs * outputs);
    for (int32_t output = 0; output < outputs; output++) {
        int8_t *pairs = dense_byte(&layer, output, 0);
        for (int32_t input = 0; input < inputs; input += 2, bytes += 2) /* their number is even */
            memcpy(pairs + input * PANEL, bytes, 2);
    }
    read_weights(f, outputs, layer.scales, 1);
    read_weights(f, outputs, layer.bias, 1);
    return layer;
}

static dense_layer read_layer(weights_file *f, int32_t inputs, int32_t outputs)
{
    if (f->kind->version > 1)
        return read_byte_layer(f, inputs, outputs);
    dense_layer layer = {.inputs = inputs, .outputs = outputs,
                         .weights = new_floats(f, (size_t)inputs * outputs), .bias = new_floats(f, outputs)};
    for (int32_t output = 0; output < outputs; output++)
        read_weights(f, inputs, dense_weight(&layer, output, 0), PANEL);
    read_weights(f, outputs, layer.bias, 1);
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
    uint32_t version = little_endian(take_words(f, 1));
    REQUIRE_OF_MODEL(f, version == kind->version,
                     "the file has version %u; this release reads version %u", (unsigned)version,
                     (unsigned)kind->version);
    uint32_t checksum = little_endian(take_words(f, 1));
    REQUIRE_OF_MODEL(f, checksum == adler32(f->at, f->end),
                     "the file is damaged or cut short: its checksum is wrong");
}

static void read_sizes(weights_file *f, network *m)
{
    const bool is_v2 = m->normalised = f->kind->version > 1;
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

static float read_kept(weights_file *f)
{
    float kept;
    read_weights(f, 1, &kept, 1);
    REQUIRE_OF_MODEL(f, kept >= 0 && kept <= 1, "the model keeps %g of its input, but that must be from 0 to 1",
                     kept);
    return kept;
}

static void read_layers(weights_file *f, network *m)
{
    const bool is_v2 = f->kind->version > 1;
    const int32_t ticks = is_v2 ? NETWORK_V2_TICKS : 1, sets = is_v2 ? NETWORK_V2_OUTPUTS : 1;
    m->first = read_layer(f, ticks * m->inputs, m->width);
    for (network_block *block = m->blocks; block < m->blocks + m->num_blocks; block++) {
        read_weights(f, 3 * m->width, block->taps = new_floats(f, 3 * m->width), 1);
        block->expand = read_layer(f, m->width, m->hidden + 2 * m->cells);
        block->project = read_layer(f, m->hidden + m->cells, m->width);
    }
    m->last = read_layer(f, m->width, sets * ticks * f->kind->outputs);
}

#define READ_ARRAY(f, array) read_weights(f, sizeof array / sizeof *array, array, 1)

static void read_audio_networks(weights_file *f, network *m)
{
    network *bands = kv_allocate_in(f->node, f->chain, sizeof *bands);
    bin_network *bins = kv_allocate_in(f->node, f->chain, sizeof *bins);
    read_sizes(f, bands);
    bands->exponents[0] = 2; /* its probabilities are amplitudes */
    bands->kept[0] = bins->kept = read_kept(f);
    read_layers(f, bands);
    bins->salience = read_layer(f, BIN_COMB, BIN_PITCHES);
    bins->comb = read_layer(f, BIN_PITCHES, BIN_COUNT);
    READ_ARRAY(f, bins->first), READ_ARRAY(f, bins->taps);
    READ_ARRAY(f, bins->second), READ_ARRAY(f, bins->last);
    m->for_audio = bands, m->bins = bins;
}

void kv_read_network(const kv_node *node, const network_kind *kind, const uint8_t *bytes, size_t size,
                     void **chain, network *m)
{
    enum { SIZES_BYTES = 5 * 4 };
    const bool is_v2 = kind->version > 1;
    weights_file f = {node, kind, bytes, bytes + size, chain};
    open_weights(&f);
    read_sizes(&f, m);
    for (int32_t set = 0; set < (is_v2 ? NETWORK_V2_OUTPUTS : 1); set++) {
        read_weights(&f, 1, &m->exponents[set], 1);
        REQUIRE_OF_MODEL(&f, m->exponents[set] > 0 && m->exponents[set] <= 4,
                         "the model's exponent is %g, but must be above 0 and at most 4", m->exponents[set]);
        m->kept[set] = is_v2 ? read_kept(&f) : 0;
    }
    read_layers(&f, m);
    if (is_v2 && f.end - f.at >= SIZES_BYTES)
        read_audio_networks(&f, m);
    REQUIRE_OF_MODEL(&f, f.at == f.end, "the file goes on after its last weight");
}
