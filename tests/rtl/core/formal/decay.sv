// Two clocks later, the value has lost value * leak / 2**FRACTION, rounded to nearest.
// The unit keeps BITS bits, which is all of the result since a leak is at most one.
module decay_proof #(parameter BITS = 1, FRACTION = 1) (
    input clk, input signed [BITS-1:0] value, input [FRACTION:0] leak,
    input signed [BITS-1:0] decayed
);
  reg signed [BITS+FRACTION:0] product = 0;
  reg signed [BITS-1:0] held = 0, expected = 0;
  reg [1:0] filled = 0;
  wire signed [63:0] lost = (product + (64'sd1 <<< (FRACTION - 1))) >>> FRACTION;
  always @(posedge clk) begin
    product <= value * $signed({1'b0, leak});
    held <= value;
    expected <= held - lost;
    filled <= {filled[0], 1'b1};
  end
  always @* if (filled[1]) begin
    assert (decayed == expected);
    cover (decayed > 0);
    cover (decayed < 0);
  end
endmodule
