// What holds behind either single port, for any core that keeps the rules of core.sv.
// The port's own proof says when an access has just ended, and what it was.
module mailbox_rules (
    input clk, rst, irq,
    input ended, failed, is_write, is_partial, input [`ADDRESS_BITS-3:0] at,
    input [31:0] written, word,
    input has_error,  // the port answers with an error in this clock
    input [3:0] enable, input was_refused,  // the core's own registers
    input valid, write, done, error, input [`ADDRESS_BITS-3:0] address,
    input [31:0] write_data, read_data,
    input sample_valid, sample_ready, answer_valid, answer_ready, busy,
    input [32:0] sample, answer
);
  wire [`ADDRESS_BITS-1:0] where = {at, 2'b0};
  wire is_own = where >= 'hC0 && where <= 'hD4;
  wire is_sample = where == 'hC4 || where == 'hC8;
  wire wrote = ended && !failed && is_write, has_read = ended && !failed && !is_write;
  wire [31:0] status = {1'b1, 27'b0, was_refused, busy || sample_valid, answer_valid, !sample_valid};

  reg was_reset = 0, runs = 0, sample_waits = 0;
  always @(posedge clk) begin
    {was_reset, runs} <= {rst, !rst};
    sample_waits <= !rst && sample_valid && !sample_ready;
  end

  always @* if (!was_reset && !runs) assume (rst);  // at power-up

  always @(posedge clk) if (runs) begin
    // What core.sv proves of the core, and what it assumes of its master.
    if (done) assume (valid);
    if ($past(answer_valid && !answer_ready)) assume (answer_valid && $stable(answer));
    if ($past(valid && !done)) assert (valid && $stable({write, address, write_data}));
    if ($past(valid && done)) assert (!valid);

    // No word is lost, repeated or changed: the core is offered each that was accepted, once.
    assert (sample_valid == (wrote && is_sample || sample_waits));
    if (wrote && is_sample) assert (!sample_waits && sample == {where == 'hC8, written});
    if (sample_waits) assert ($stable(sample));
    // And it gives up a word exactly when a read brings that word.
    assert ((has_read && where == 'hCC) == $past(answer_valid && answer_ready));
    if (has_read && where == 'hCC) assert (word == $past(answer[31:0]));

    // An access is refused if and only if the status of its first clock says so.
    if (ended && is_partial) assert (failed);
    else if (ended && is_own)
      case (where)
        'hC0: assert (failed == is_write);
        'hC4, 'hC8: assert (failed == (!is_write || $past(sample_valid, 2)));
        'hCC: assert (failed == (is_write || !$past(answer_valid, 2)));
        'hD0: assert (!failed);
        'hD4: assert (failed == !is_write);
      endcase
    if (ended && failed && is_own && !is_write) assert (word == 0);
    if (has_read && where == 'hC0) assert (word == $past(status, 2));
    if (has_read && where == 'hD0) assert (word == enable);
    // Any other gets what the core answered.
    if (ended && !is_partial && !is_own) begin
      assert ($past(done, 2) && {failed, word} == $past({error, read_data}, 2));
      assert ({is_write, at} == $past({write, address}, 2));
      if (is_write) assert (written == $past(write_data, 2));
    end

    assert (irq == |(status & enable));
    assert (enable == (wrote && where == 'hD0 ? written[3:0] : $past(enable)));
    assert (was_refused == (
        $past(has_error) || $past(was_refused) && !(wrote && where == 'hD4 && written[0])));

    cover (sample_valid && sample_ready && sample[32] && sample_waits);
    cover (ended && failed && is_write && is_sample && !is_partial);
    cover (has_read && where == 'hCC && word != 0);
    cover (ended && failed && !is_write && where == 'hCC);
    cover (has_read && where == 'hC0 && word[3:0] == 4'b1111);
    cover (has_read && !is_own && word != 0);
    cover ($fell(irq) && $fell(was_refused));
  end

  always @(posedge clk) if (was_reset) begin
    assume (!done);
    assert (!valid && !sample_valid && !answer_ready && !irq && !enable && !was_refused);
  end
endmodule
