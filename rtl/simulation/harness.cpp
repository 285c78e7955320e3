// Drives the core's AXI ports at full speed. Every function returns false if the core hangs
// or refuses an access.
#include <cstdint>

#include "Vtop.h"

// What Vtop::eval() runs, without its locking for threads, which costs a tenth of a clock.
void Vtop___024root___eval(Vtop___024root *);

#define EXPORT extern "C" __attribute__((visibility("default")))

struct Harness {
    VerilatedContext context;
    Vtop *core;
    uint64_t clocks = 0;

    // No output depends on an input within a clock, so outputs can be read before a tick.
    void tick() {
        core->clk = 0;
        Vtop___024root___eval(core->rootp);
        core->clk = 1;
        Vtop___024root___eval(core->rootp);
        clocks++;
    }

    // Runs through the clock edge at which `signal` is high.
    bool pass(const CData &signal, uint64_t patience) {
        for (; !signal; tick())
            if (!patience--) return false;
        tick();
        return true;
    }
};

EXPORT Harness *harness_open() {
    auto *self = new Harness;
    self->context.threads(1);
    self->context.randReset(2);  // memories power up with noise
    self->context.randSeed(1);
    Verilated::threadContextp(&self->context);
    Vtop &core = *(self->core = new Vtop(&self->context));
    core.s_axil_awvalid = core.s_axil_wvalid = core.s_axil_arvalid = core.s_axis_tvalid = 0;
    core.s_axil_bready = core.s_axil_rready = core.m_axis_tready = 1;
    core.s_axil_wstrb = 0xF;
    core.rst = 1;
    core.eval();
    self->tick();
    core.rst = 0;
    return self;
}

EXPORT void harness_close(Harness *self) {
    Verilated::threadContextp(&self->context);
    delete self->core;
    delete self;
}

EXPORT uint64_t harness_clocks(Harness *self) { return self->clocks; }

EXPORT bool harness_write(Harness *self, uint32_t address, const uint32_t *words, uint64_t count,
                          uint64_t patience) {
    Vtop &core = *self->core;
    for (uint64_t index = 0; index < count; index++) {
        core.s_axil_awaddr = address + 4 * index;
        core.s_axil_wdata = words[index];
        core.s_axil_awvalid = core.s_axil_wvalid = 1;
        if (!self->pass(core.s_axil_awready, patience)) return false;
        core.s_axil_awvalid = core.s_axil_wvalid = 0;
        if (!self->pass(core.s_axil_bvalid, patience) || core.s_axil_bresp) return false;
    }
    return true;
}

EXPORT bool harness_read(Harness *self, uint32_t address, uint32_t *words, uint64_t count,
                         uint64_t patience) {
    Vtop &core = *self->core;
    for (uint64_t index = 0; index < count; index++) {
        core.s_axil_araddr = address + 4 * index;
        core.s_axil_arvalid = 1;
        if (!self->pass(core.s_axil_arready, patience)) return false;
        core.s_axil_arvalid = 0;
        if (!self->pass(core.s_axil_rvalid, patience) || core.s_axil_rresp) return false;
        words[index] = core.s_axil_rdata;
    }
    return true;
}

// Sends one packet and takes its answer. Returns the answer's length, or 0.
EXPORT uint64_t harness_exchange(Harness *self, const uint32_t *packet, uint64_t length,
                                 uint32_t *answer, uint64_t room, uint64_t patience) {
    Vtop &core = *self->core;
    uint64_t sent = 0, received = 0;
    while (patience-- && received < room) {
        core.s_axis_tvalid = sent < length;
        if (sent < length) {
            core.s_axis_tdata = packet[sent];
            core.s_axis_tlast = sent + 1 == length;
            sent += core.s_axis_tready;
        }
        bool ends = core.m_axis_tvalid && core.m_axis_tlast;
        if (core.m_axis_tvalid) answer[received++] = core.m_axis_tdata;
        self->tick();
        if (ends) return received;
    }
    return 0;
}
