module exceeds_proof #(parameter BITS = 1) (
    input signed [BITS-1:0] value, input [BITS-2:0] threshold, input spike
);
  always @* begin
    assert (spike == (value > $signed({1'b0, threshold})));
    cover (spike);
    cover (value == threshold);
  end
endmodule
