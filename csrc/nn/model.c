/* The list of the networks that are in use: the core's only global state. */
#include <stdatomic.h>

#include "base/plan.h"
#include "nn/model.h"

/* The kind, and the file: a user's by its size and two hashes, and a shipped one by zeros. */
typedef struct {
    char magic[8];
    uint64_t version, part, size, hashes[2];
} model_key;

typedef struct kv_model kv_model;

struct kv_model {
    kv_model *next;
    int64_t users;
    model_key key;
    void *memory; /* the chain that holds the weights, and this too */
    network network;
};

static kv_model *loaded;
static atomic_flag busy = ATOMIC_FLAG_INIT; /* held only to walk the list */

static void lock(void)
{
    while (atomic_flag_test_and_set_explicit(&busy, memory_order_acquire))
        continue;
}

static void unlock(void)
{
    atomic_flag_clear_explicit(&busy, memory_order_release);
}

static model_key key_of(const network_kind *kind, network_part part, const uint8_t *bytes, size_t size)
{
    model_key key = {.version = kind->version, .part = part, .size = bytes ? size + 1 : 0};
    memcpy(key.magic, kind->magic, sizeof key.magic);
    for (size_t at = 0; at < size; at += 8) {
        uint64_t word = 0, *h = key.hashes;
        memcpy(&word, bytes + at, KV_MIN(size - at, 8));
        h[0] = (h[0] ^ h[0] >> 29 ^ word) * 0x9e3779b97f4a7c15u;
        h[1] = (h[1] ^ h[1] >> 32) * 0xbf58476d1ce4e5b9u + word;
    }
    return key;
}

/* Become a user of the listed model with this key. If there is none, list `fresh`, if any. */
static kv_model *join(const model_key *key, kv_model *fresh)
{
    lock();
    kv_model *model = loaded;
    while (model && memcmp(&model->key, key, sizeof *key))
        model = model->next;
    if (!model && fresh)
        fresh->next = loaded, model = loaded = fresh;
    if (model)
        model->users++;
    unlock();
    return model;
}

static void leave(void *held)
{
    kv_model *model = held;
    lock();
    const bool last = --model->users == 0;
    kv_model **link = &loaded;
    while (*link != model)
        link = &(*link)->next;
    if (last)
        *link = model->next;
    unlock();
    if (last)
        kv_free_chain(model->memory);
}

const network *kv_use_network(const kv_node *node, const network_kind *kind, network_part part)
{
    size_t size;
    const uint8_t *bytes = kv_get_bytes(node, kind->option, &size);
    const model_key key = key_of(kind, part, bytes, size);
    kv_cleanup *use = kv_allocate(node, sizeof *use);
    kv_model *model = join(&key, NULL);
    if (!model) {
        void **chain = &node->plan->loading; /* the plan frees it if the file is refused */
        kv_model *fresh = kv_allocate_in(node, chain, sizeof *fresh);
        kv_read_network(node, kind, part, bytes ? bytes : kind->shipped, bytes ? size : *kind->shipped_size,
                        chain, &fresh->network);
        fresh->key = key, fresh->memory = *chain, *chain = NULL;
        if ((model = join(&key, fresh)) != fresh) /* another thread was sooner */
            kv_free_chain(fresh->memory);
    }
    *use = (kv_cleanup){leave, model, node->plan->cleanups};
    node->plan->cleanups = use;
    return &model->network;
}
