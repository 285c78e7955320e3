// step = floor(product / 2**shift + offset / 2**16), where the offset is 0, a half or the dither.
module weight_step_proof #(parameter BITS = 1, ROUNDING = 0) (
    input signed [BITS-1:0] product, input [4:0] shift, input [15:0] dither,
    input signed [BITS+1:0] step
);
  wire signed [95:0] offset = ROUNDING == 0 ? 0 : ROUNDING == 1 ? 32768 : dither;
  wire signed [95:0] wide_product = product, wide_step = step;
  // Both sides times 2**(shift + 16), so that the definition itself rounds nothing.
  wire signed [95:0] exact = (wide_product <<< 16) + (offset <<< shift);
  wire signed [95:0] below = (wide_step <<< 16) <<< shift, above = ((wide_step + 1) <<< 16) <<< shift;
  always @* begin
    assert (below <= exact && exact < above);
    cover (step > 0 && shift > 16);
    cover (step < -1 && shift > 16);
  end
endmodule
