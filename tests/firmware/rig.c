/* Joins the driver to the Verilator harness, with faults that a test can switch on. */
#include "spikeloop_network.h"

typedef struct {
    void *core;
    int (*write)(void *, uint32_t, uint32_t);
    int (*read)(void *, uint32_t, uint32_t *);
    bool (*put)(uint32_t, bool);
    bool (*get)(uint32_t *);
    int64_t life; /* accesses until the bus dies; negative for never */
    uint32_t dead_word, drops_writes;
    uint32_t blanked_tag; /* answer words with this tag read as 0 */
} wires;

static bool is_alive(wires *to) { return to->life < 0 || (to->life && to->life--); }

static uint32_t read_word(void *context, uint32_t offset) {
    wires *to = context;
    uint32_t word = to->dead_word;
    if (is_alive(to)) to->read(to->core, offset, &word);
#ifdef SPIKELOOP_HAS_MAILBOX
    if (offset == SPIKELOOP_REG_ANSWER && SPIKELOOP_WORD_TAG(word) == to->blanked_tag) return 0;
#endif
    return word;
}

static void write_word(void *context, uint32_t offset, uint32_t word) {
    wires *to = context;
    if (is_alive(to) && !to->drops_writes) to->write(to->core, offset, word);
}

#ifndef SPIKELOOP_HAS_MAILBOX
static bool put(void *context, uint32_t word, bool last) { return ((wires *)context)->put(word, last); }
static bool get(void *context, uint32_t *word) { return ((wires *)context)->get(word); }
#endif

spikeloop_device device;
const size_t saved_bytes = SPIKELOOP_SAVED_BYTES;

spikeloop_result rig_open(wires *to) {
    static spikeloop_bus bus = {.read = read_word, .write = write_word};
    bus.context = to;
#ifndef SPIKELOOP_HAS_MAILBOX
    bus.put = to->put ? put : NULL;
    bus.get = to->get ? get : NULL;
#endif
    return spikeloop_open(&device, &bus);
}

void rig_weights(int32_t *wide) {
    spikeloop_weight weights[SPIKELOOP_WEIGHT_COUNT];
    if (spikeloop_read_weights(&device, weights) != SPIKELOOP_OK) return;
    for (uint32_t i = 0; i < SPIKELOOP_WEIGHT_COUNT; i++) wide[i] = weights[i];
}

const char *rig_class_name(int index) { return spikeloop_network.class_names[index]; }
const char *rig_column_name(int index) { return spikeloop_network.encoding.columns[index].name; }
