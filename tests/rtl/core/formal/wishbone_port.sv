// The Wishbone top keeps the rules of B4 classic, for a master that may give up in any clock.
module proof (
    input clk, rst, cyc, stb, we, input [`ADDRESS_BITS-3:0] adr, input [3:0] sel, input [31:0] dat_w,
    input done, error, sample_ready, answer_valid, busy, input [31:0] read_data, input [32:0] answer
);
  wire ack, err;
  wire [31:0] dat_r;
  wire irq, valid, write, sample_valid, answer_ready;
  wire [`ADDRESS_BITS-3:0] address;
  wire [31:0] write_data;
  wire [32:0] sample;
  // Induction needs these, since the pins can hide them for any length of time.
  (* hierconn *) wire \dut.top.mailbox.is_awaited , \dut.top.mailbox.was_refused ;
  (* hierconn *) wire [3:0] \dut.top.mailbox.interrupt_enable ;
  wire is_awaited = \dut.top.mailbox.is_awaited , was_refused = \dut.top.mailbox.was_refused ;
  wire [3:0] enable = \dut.top.mailbox.interrupt_enable ;
  unit dut (
      .clk(clk), .rst(rst), .irq(irq),
      .wb_cyc(cyc), .wb_stb(stb), .wb_we(we), .wb_adr(adr), .wb_sel(sel), .wb_dat_w(dat_w),
      .wb_dat_r(dat_r), .wb_ack(ack), .wb_err(err),
      .core__bus__valid(valid), .core__bus__write(write), .core__bus__address(address),
      .core__bus__write_data(write_data), .core__bus__done(done), .core__bus__error(error),
      .core__bus__read_data(read_data), .core__busy(busy),
      .core__samples__valid(sample_valid), .core__samples__ready(sample_ready),
      .core__samples__payload(sample), .core__answers__valid(answer_valid),
      .core__answers__ready(answer_ready), .core__answers__payload(answer)
  );

  wire requested = cyc && stb, waits = requested && !ack && !err, has_error = err;
  wire partial = we && sel != 4'hF, is_own = adr >= 'hC0 / 4 && adr <= 'hD4 / 4;
  reg was_reset = 0, runs = 0, waited = 0, is_forwarded = 0, ended = 0, failed, is_write, is_partial;
  reg [`ADDRESS_BITS-3:0] at;
  reg [31:0] written, word;
  always @(posedge clk) begin
    {was_reset, runs} <= {rst, !rst};
    waited <= !rst && waits;
    ended <= !rst && (ack || err);
    {failed, is_write, is_partial, at, written, word} <= {err, we, partial, adr, dat_w, dat_r};
    // The access that the master is waiting for has gone to the core.
    is_forwarded <= !rst && waits && !done && (is_forwarded || !valid && !is_own && !partial);
  end
  mailbox_rules rules (.*);

  always @(posedge clk) if (runs) begin
    // The master holds what it asks, for as long as it asks.
    if (waited && requested) assume ($stable({we, adr, sel, dat_w}));

    // One reply for each access, and none without one.
    assert (!(ack && err));
    if (ack || err) assert (requested && waited);
    // The mailbox replies in the second clock, even while the core has an abandoned access.
    if (waited && (is_own || partial)) assert (!waits);
    // Only the core can keep any other access waiting, and it gets each once.
    assert (is_awaited == is_forwarded);
    if (is_forwarded) assert (valid && waited && !is_partial && (at < 'hC0 / 4 || at > 'hD4 / 4));
    if (is_forwarded) assert ({write, address, write_data} == {is_write, at, written});
    if ($rose(valid)) assert (is_forwarded);
    if ($past(is_forwarded && done) && waited) assert (!waits);

    cover (ack && adr == 'hC0 / 4 && valid);
    cover (ack && !is_own && $past(!requested && valid, 6));
    cover (ack && $past(ack, 2));
    cover (waited && !requested && is_write && at == 'hC4 / 4 && !is_partial && !sample_valid);
    cover (err && partial);
  end

  always @(posedge clk) if (was_reset) assert (!ack && !err);
endmodule
