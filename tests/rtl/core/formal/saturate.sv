// The result is the input if that fits, and otherwise the nearer limit.
module saturate_proof #(parameter WIDE = 1, BITS = 1) (
    input signed [WIDE-1:0] value, input signed [BITS-1:0] limited, input overflow
);
  localparam signed [63:0] HIGHEST = (64'sd1 <<< (BITS - 1)) - 1, LOWEST = -HIGHEST - 1;
  always @* begin
    assert (overflow == (value > HIGHEST || value < LOWEST));
    assert (limited == (value > HIGHEST ? HIGHEST : value < LOWEST ? LOWEST : value));
    cover (overflow && limited == HIGHEST);
    cover (overflow && limited == LOWEST);
    cover (!overflow && limited == LOWEST);
  end
endmodule
