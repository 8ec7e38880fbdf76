/* Read a file of the speech mask's weights. docs/speech-mask.md gives its layout. */
#pragma once

#include "stages/band_mask_network.h"

#define MASK_OPTION "mask-weights"
#define MASK_MAGIC "KVSPMASK"
#define REQUIRE_OF_MODEL(f, condition, ...) \
    kv_require((f)->node, condition, "--" MASK_OPTION ": " __VA_ARGS__)

extern const uint8_t kv_shipped_mask[]; /* in band_mask_shipped.c */
extern const uint32_t kv_shipped_mask_size;

typedef struct {
    const kv_node *node;
    const uint8_t *at, *end;
} mask_file;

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

static const uint8_t *take_words(mask_file *f, size_t count)
{
    REQUIRE_OF_MODEL(f, (size_t)(f->end - f->at) / 4 >= count, "the file is cut short");
    return (f->at += 4 * count) - 4 * count;
}

static int32_t read_size(mask_file *f, const char *name, uint32_t step, uint32_t most)
{
    uint32_t size = little_endian(take_words(f, 1));
    REQUIRE_OF_MODEL(f, size >= step && size <= most && size % step == 0,
                     "the model's %s is %u, but must be from %u to %u in steps of %u", name,
                     (unsigned)size, (unsigned)step, (unsigned)most, (unsigned)step);
    return size;
}

static void read_weights(mask_file *f, int32_t count, float *out, ptrdiff_t stride)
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

static dense_layer read_layer(mask_file *f, int32_t inputs, int32_t outputs)
{
    dense_layer layer = make_dense(f->node, inputs, outputs);
    for (int32_t output = 0; output < outputs; output++)
        read_weights(f, inputs, dense_weight(&layer, output, 0), PANEL);
    read_weights(f, outputs, layer.bias, 1);
    return layer;
}

/* Check all but the content, and return a cursor over that. The version comes before the checksum,
 * since a later one may sum differently. */
static mask_file open_mask_file(const kv_node *n)
{
    size_t size, magic = strlen(MASK_MAGIC);
    const uint8_t *bytes = kv_get_bytes(n, MASK_OPTION, &size);
    if (!bytes)
        bytes = kv_shipped_mask, size = kv_shipped_mask_size;
    mask_file f = {n, bytes, bytes + size};
    REQUIRE_OF_MODEL(&f, size >= magic && !memcmp(bytes, MASK_MAGIC, magic),
                     "the file is not a speech mask's weights");
    f.at += magic;
    uint32_t version = little_endian(take_words(&f, 1));
    REQUIRE_OF_MODEL(&f, version == MASK_FORMAT,
                     "the file has version %u; this release reads version %d", (unsigned)version,
                     MASK_FORMAT);
    uint32_t checksum = little_endian(take_words(&f, 1));
    REQUIRE_OF_MODEL(&f, checksum == adler32(f.at, f.end),
                     "the file is damaged or cut short: its checksum is wrong");
    return f;
}

static void read_network(const kv_node *n, mask_network *m)
{
    mask_file f = open_mask_file(n);
    int32_t inputs = read_size(&f, "number of inputs", 1, MASK_INPUTS);
    m->width = read_size(&f, "width", PANEL, MASK_MAX_WIDTH);
    m->hidden = read_size(&f, "number of rectifiers", PANEL, MASK_MAX_WIDTH);
    m->cells = read_size(&f, "number of cells", PANEL, MASK_MAX_WIDTH);
    m->num_blocks = read_size(&f, "number of blocks", 1, MASK_MAX_BLOCKS);
    for (int32_t b = 0; b < m->num_blocks; b++)
        m->delay += m->blocks[b].reach = read_size(&f, "reach", 1, MASK_MAX_DELAY);
    REQUIRE_OF_MODEL(&f, m->delay <= MASK_MAX_DELAY, "the model looks %d ticks ahead, of at most %d",
                     (int)m->delay, MASK_MAX_DELAY);
    read_weights(&f, 1, &m->exponent, 1);
    REQUIRE_OF_MODEL(&f, m->exponent > 0 && m->exponent <= 4,
                     "the model's exponent is %g, but must be above 0 and at most 4", m->exponent);
    m->first = read_layer(&f, inputs, m->width);
    for (mask_block *block = m->blocks; block < m->blocks + m->num_blocks; block++) {
        read_weights(&f, 3 * m->width, block->taps = kv_floats(n, 3 * m->width), 1);
        block->expand = read_layer(&f, m->width, m->hidden + 2 * m->cells);
        block->project = read_layer(&f, m->hidden + m->cells, m->width);
    }
    m->last = read_layer(&f, m->width, MASK_BANDS);
    REQUIRE_OF_MODEL(&f, f.at == f.end, "the file goes on after its last weight");
}
