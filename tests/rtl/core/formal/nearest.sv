// The result is less than half a unit below value / 2**SHIFT, or at most half a unit above.
module nearest_proof #(parameter BITS = 1, SHIFT = 1) (
    input signed [BITS-1:0] value, input signed [BITS-1:0] rounded
);
  localparam signed [63:0] HALF = 64'sd1 <<< (SHIFT - 1);
  wire signed [63:0] error = rounded * (2 * HALF) - value;
  always @* begin
    assert (-HALF < error && error <= HALF);
    cover (error == HALF && value < 0);
    cover (error == 1 - HALF && value > 0);
  end
endmodule
