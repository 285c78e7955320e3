// Entries leave in the order they came, and an offered entry stays until it is taken.
module proof (input clk, push, pop);
  reg [3:0] next_in = 0, next_out = 0;
  wire has_room, has_entry;
  wire [3:0] entry;
  unit dut (
      .clk(clk), .rst(1'b0), .flush(1'b0),
      .i__valid(push), .i__ready(has_room), .i__payload(next_in),
      .o__valid(has_entry), .o__ready(pop), .o__payload(entry)
  );

  reg started = 0;
  always @(posedge clk) begin
    started <= 1;
    next_in <= next_in + (push && has_room);
    next_out <= next_out + (pop && has_entry);
    if (has_entry) assert (entry == next_out && next_out != next_in);
    if (started && $past(has_entry && !pop)) assert (has_entry);
    if (started && next_in - next_out < 2 && $past(next_in - next_out) < 2) assert (has_room);
    cover (started && push && !has_room);
    cover (next_out == 6);
  end
endmodule
