// The whole core keeps the rules of its bus and its answer stream, whatever packets it is sent.
module proof (
    input clk, rst, valid, write, sample_valid, answer_ready,
    input [`ADDRESS_BITS-3:0] address, input [31:0] write_data, input [32:0] sample
);
  wire done, error, sample_ready, answer_valid, busy;
  wire [31:0] read_data;
  wire [32:0] answer;
  unit dut (
      .clk(clk), .rst(rst), .busy(busy),
      .bus__valid(valid), .bus__write(write), .bus__address(address),
      .bus__write_data(write_data), .bus__done(done), .bus__error(error), .bus__read_data(read_data),
      .samples__valid(sample_valid), .samples__ready(sample_ready), .samples__payload(sample),
      .answers__valid(answer_valid), .answers__ready(answer_ready), .answers__payload(answer)
  );

  reg started = 0;
  always @(posedge clk) started <= 1;

  always @(posedge clk) if (started && !$past(rst)) begin
    // What axi_lite.sv proves of the adapter.
    if ($past(valid && !done)) assume (valid && $stable({write, address, write_data}));
    if ($past(valid && done)) assume (!valid);

    if (done) assert (valid);
    if (!$past(valid && !done)) assert ($stable(error) && $stable(read_data));
    if ($past(answer_valid && !answer_ready)) assert (answer_valid && $stable(answer));
    // A word that is taken makes the core busy.
    if ($past(sample_valid && sample_ready)) assert (busy && !sample_ready);

    cover (done && error);
    cover (done && !error && !write && read_data != 0);
    cover (answer_valid && answer_ready && answer[32] && $past(answer_valid));
  end

  always @(posedge clk) if (started && $past(rst)) assert (!done && !answer_valid && !busy);
endmodule
