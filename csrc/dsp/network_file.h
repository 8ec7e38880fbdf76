/* Read a file of a network's weights. docs/networks.md gives its layout. */
#pragma once

#include "dsp/network.h"

/* What a stage's weights are called, and must be. */
typedef struct {
    const char *option, *magic, *owner;
    uint32_t version;
    int32_t most_inputs, outputs;
    const uint8_t *shipped; /* from weights/shipped.c */
    const uint32_t *shipped_size;
} network_kind;

typedef struct {
    const kv_node *node;
    const network_kind *kind;
    const uint8_t *at, *end;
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

static dense_layer read_layer(weights_file *f, int32_t inputs, int32_t outputs)
{
    dense_layer layer = make_dense(f->node, inputs, outputs);
    for (int32_t output = 0; output < outputs; output++)
        read_weights(f, inputs, dense_weight(&layer, output, 0), PANEL);
    read_weights(f, outputs, layer.bias, 1);
    return layer;
}

/* Check all but the content, and return a cursor over that. The version comes before the checksum,
 * since a later one may sum differently. */
static weights_file open_weights(const kv_node *n, const network_kind *kind)
{
    size_t size, magic = strlen(kind->magic);
    const uint8_t *bytes = kv_get_bytes(n, kind->option, &size);
    if (!bytes)
        bytes = kind->shipped, size = *kind->shipped_size;
    weights_file f = {n, kind, bytes, bytes + size};
    REQUIRE_OF_MODEL(&f, size >= magic && !memcmp(bytes, kind->magic, magic),
                     "the file is not %s's weights", kind->owner);
    f.at += magic;
    uint32_t version = little_endian(take_words(&f, 1));
    REQUIRE_OF_MODEL(&f, version == kind->version,
                     "the file has version %u; this release reads version %u", (unsigned)version,
                     (unsigned)kind->version);
    uint32_t checksum = little_endian(take_words(&f, 1));
    REQUIRE_OF_MODEL(&f, checksum == adler32(f.at, f.end),
                     "the file is damaged or cut short: its checksum is wrong");
    return f;
}

static void read_network(const kv_node *n, const network_kind *kind, network *m)
{
    weights_file f = open_weights(n, kind);
    int32_t inputs = read_size(&f, "number of inputs", 1, kind->most_inputs);
    m->width = read_size(&f, "width", PANEL, NETWORK_MAX_WIDTH);
    m->hidden = read_size(&f, "number of rectifiers", PANEL, NETWORK_MAX_WIDTH);
    m->cells = read_size(&f, "number of cells", PANEL, NETWORK_MAX_WIDTH);
    m->num_blocks = read_size(&f, "number of blocks", 1, NETWORK_MAX_DELAY);
    for (int32_t b = 0; b < m->num_blocks; b++)
        m->delay += m->blocks[b].reach = read_size(&f, "reach", 1, NETWORK_MAX_DELAY);
    REQUIRE_OF_MODEL(&f, m->delay <= NETWORK_MAX_DELAY, "the model looks %d ticks ahead, of at most %d",
                     (int)m->delay, NETWORK_MAX_DELAY);
    read_weights(&f, 1, &m->exponent, 1);
    REQUIRE_OF_MODEL(&f, m->exponent > 0 && m->exponent <= 4,
                     "the model's exponent is %g, but must be above 0 and at most 4", m->exponent);
    m->first = read_layer(&f, inputs, m->width);
    for (network_block *block = m->blocks; block < m->blocks + m->num_blocks; block++) {
        read_weights(&f, 3 * m->width, block->taps = kv_floats(n, 3 * m->width), 1);
        block->expand = read_layer(&f, m->width, m->hidden + 2 * m->cells);
        block->project = read_layer(&f, m->hidden + m->cells, m->width);
    }
    m->last = read_layer(&f, m->width, kind->outputs);
    REQUIRE_OF_MODEL(&f, f.at == f.end, "the file goes on after its last weight");
}
