/* Printing through LiteX's UART, and ending the simulation. */
#ifndef CONSOLE_H
#define CONSOLE_H

#include <generated/csr.h>
#include <stdint.h>

static inline void print_char(char character) {
    while (uart_txfull_read()) {}
    uart_rxtx_write((uint8_t)character);
}

static inline void print(const char *text) {
    while (*text) print_char(*text++);
}

/* With a space before it. */
static inline void print_number(int64_t number) {
    char digits[20];
    int count = 0;
    uint64_t left = number < 0 ? -(uint64_t)number : (uint64_t)number;
    print(number < 0 ? " -" : " ");
    do digits[count++] = (char)('0' + left % 10);
    while (left /= 10);
    while (count) print_char(digits[--count]);
}

static inline void print_line(const char *key, int64_t number) {
    print(key);
    print_number(number);
    print("\n");
}

__attribute__((noreturn)) static inline void finish(void) {
    while (!uart_txempty_read()) {}
    sim_finish_write(1);
    for (;;) {}
}

#endif
