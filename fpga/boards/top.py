"""The top level of a board: the tested `spikeloop_uart`, with a clock, a reset and pins."""

from spikeloop.fpga.boards import pll
from spikeloop.fpga.boards.pins import Pinout
from spikeloop.rtl.emit.verilog import UART_TOP
from spikeloop.rtl.uart.top import LEDS

BOARD_TOP = "spikeloop_board"
# The iCE40's block RAMs read as zero for some microseconds after configuration.
RESET_CLOCKS_LOG2 = 10


def board_top(pinout: Pinout) -> str:
    """Needs the modules `spikeloop_pll` and `spikeloop_uart`."""
    pins = pinout.pins
    ports = ",\n".join(
        f"  {'output' if pin.is_output else 'input'} wire {port}" for port, pin in pins.items()
    )
    sense = {port: "~" if pin.is_active_low else "" for port, pin in pins.items()}
    leds = "".join(
        f"  assign {port} = {sense[port]}leds[{bit}];\n"
        for bit, port in enumerate(f"led_{meaning}" for meaning in LEDS)
        if port in pins
    )
    return f"""\
module {BOARD_TOP} (
{ports}
);
  wire clk, locked;
  {pll.MODULE} pll (.clock_in(oscillator), .clock_out(clk), .locked(locked));

  // Reset lasts until the clock has been steady, and the button up, for a while.
  reg [1:0] may_run = 0;
  reg [{RESET_CLOCKS_LOG2}:0] waited = 0;
  reg running = 0;
  always @(posedge clk) begin
    may_run <= {{may_run[0], locked & ~({sense["button"]}button)}};
    if (!may_run[1]) waited <= 0;
    else if (!waited[{RESET_CLOCKS_LOG2}]) waited <= waited + 1'b1;
    running <= waited[{RESET_CLOCKS_LOG2}];
  end

  wire [{len(LEDS) - 1}:0] leds;
  {UART_TOP} uart (.clk(clk), .rst(~running), .rx(rx), .tx(tx), .leds(leds));
{leds}endmodule
"""
