/* Trains the untrained network on the rows, classifies the test rows, and prints the weights. */
#include <generated/mem.h>
#include <irq.h>

#include "console.h"
#include "spikeloop_network.h"
#include "spikeloop_rows.h"

enum { SAMPLES_A_LINE = 1000 };

static uint32_t read_word(void *base, uint32_t offset) {
    return *(volatile uint32_t *)((char *)base + offset);
}

static void write_word(void *base, uint32_t offset, uint32_t word) {
    *(volatile uint32_t *)((char *)base + offset) = word;
}

static const spikeloop_bus bus = {read_word, write_word, (void *)SPIKELOOP_BASE};
static spikeloop_device device;
static spikeloop_answer answer;
static volatile uint32_t interrupts;

static void fail(const char *cause) {
    print("error ");
    print(cause);
    print("\n");
    finish();
}

static void check(spikeloop_result result) {
    if (result != SPIKELOOP_OK) fail(spikeloop_result_text(result));
}

/* LiteX's crt0.S calls this for every trap. Taking the answer lowers the interrupt. */
void isr(void) {
    if (!(irq_pending() & irq_getmask() & 1u << SPIKELOOP_INTERRUPT)) fail("the CPU trapped");
    check(spikeloop_receive(&device, &answer));
    interrupts++;
}

static uint64_t clocks(void) {
    timer0_uptime_latch_write(1);
    return timer0_uptime_cycles_read();
}

static void print_weights(const char *key) {
    static spikeloop_weight weights[SPIKELOOP_WEIGHT_COUNT];
    check(spikeloop_read_weights(&device, weights));
    print(key);
    for (uint32_t i = 0; i < SPIKELOOP_WEIGHT_COUNT; i++) print_number(weights[i]);
    print("\n");
}

/* spikeloop_train_on does this in one call. But it scales a row whenever it shows it, which on a
 * CPU with no floating point takes ten times as long as learning it. So the rates are kept. */
static void train(void) {
    static uint32_t order[SPIKELOOP_ORDER_WORDS(SPIKELOOP_TRAINING_ROWS)];
    static uint16_t rates[SPIKELOOP_TRAINING_ROWS][SPIKELOOP_INPUTS];
    const spikeloop_row_set *rows = &spikeloop_training_rows;
    const spikeloop_training *training = &spikeloop_network.training;

    for (uint32_t epoch = 0; device.samples < training->total; epoch++) {
        spikeloop_epoch_order(training->seed, epoch, rows->count, order);
        for (uint32_t i = 0; i < rows->count && device.samples < training->total; i++) {
            const uint32_t row = order[i];
            const double *features = rows->columns + row * SPIKELOOP_COLUMNS;
            if (epoch == 0) check(spikeloop_rates(&spikeloop_network, features, rates[row]));
            /* The driver follows the schedule, and polls for the answer. */
            check(spikeloop_train(&device, rates[row], rows->labels[row], NULL));
            if (device.samples % SAMPLES_A_LINE == 0) print_line("progress", device.samples);
        }
    }
    print_line("learned", device.samples);
}

/* `features` are in the sensors' own units. */
static void classify(const double *features, uint32_t row) {
    uint16_t rates[SPIKELOOP_INPUTS];
    const uint32_t before = interrupts;
    check(spikeloop_rates(&spikeloop_network, features, rates));
    check(spikeloop_begin_classifying(&device, SPIKELOOP_TAG_RATES, row));
    check(spikeloop_send_rates(&device, rates));

    /* The CPU is free until the answer comes. The handler must not interrupt a driver call. */
    irq_setie(1);
    for (uint32_t turns = device.patience; interrupts == before; turns--)
        if (!turns) fail("no interrupt came");
    irq_setie(0);
    __asm__ volatile("" ::: "memory"); /* the handler has written `answer` */

    print("answer");
    print_number(answer.decision);
    for (uint32_t i = 0; i < SPIKELOOP_CLASSES; i++) print_number(answer.counts[i]);
    print("\n");
}

int main(void) {
    check(spikeloop_open(&device, &bus));
    check(spikeloop_load(&device, &spikeloop_network));
    print_line("fraction_bits", SPIKELOOP_WEIGHT_FRAC_BITS);
    print_weights("untrained");
    train();

    write_word(bus.context, SPIKELOOP_REG_INTERRUPT_ENABLE, SPIKELOOP_STATUS_HAS_ANSWER);
    irq_setmask(1u << SPIKELOOP_INTERRUPT);
    for (uint32_t row = 0; row < SPIKELOOP_TEST_ROWS; row++)
        classify(spikeloop_test_rows.columns + row * SPIKELOOP_COLUMNS, row);

    print_weights("weights");
    print_line("interrupts", interrupts);
    print_line("clocks", (int64_t)clocks());
    finish();
}
