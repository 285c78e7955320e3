// The AXI4-Lite top answers each request once, and those for the mailbox in a fixed time.
module proof (
    input clk, rst, awvalid, wvalid, bready, arvalid, rready,
    input [`ADDRESS_BITS-1:0] awaddr, araddr, input [31:0] wdata, input [3:0] wstrb,
    input done, error, sample_ready, answer_valid, busy, input [31:0] read_data, input [32:0] answer
);
  wire awready, wready, bvalid, arready, rvalid;
  wire [1:0] bresp, rresp;
  wire [31:0] word;
  wire irq, valid, write, sample_valid, answer_ready;
  wire [`ADDRESS_BITS-3:0] address;
  wire [31:0] write_data;
  wire [32:0] sample;
  // Induction needs these, since the pins can hide them for any length of time.
  (* hierconn *) wire \dut.top.mailbox.is_awaited , \dut.top.mailbox.was_refused ;
  (* hierconn *) wire [3:0] \dut.top.mailbox.interrupt_enable ;
  (* hierconn *) wire \dut.top.axi.partial ;
  wire is_awaited = \dut.top.mailbox.is_awaited , was_refused = \dut.top.mailbox.was_refused ;
  wire [3:0] enable = \dut.top.mailbox.interrupt_enable ;
  unit dut (
      .clk(clk), .rst(rst), .irq(irq),
      .s_axil_awaddr(awaddr), .s_axil_awvalid(awvalid), .s_axil_awready(awready),
      .s_axil_wdata(wdata), .s_axil_wstrb(wstrb), .s_axil_wvalid(wvalid), .s_axil_wready(wready),
      .s_axil_bresp(bresp), .s_axil_bvalid(bvalid), .s_axil_bready(bready),
      .s_axil_araddr(araddr), .s_axil_arvalid(arvalid), .s_axil_arready(arready),
      .s_axil_rdata(word), .s_axil_rresp(rresp), .s_axil_rvalid(rvalid), .s_axil_rready(rready),
      .core__bus__valid(valid), .core__bus__write(write), .core__bus__address(address),
      .core__bus__write_data(write_data), .core__bus__done(done), .core__bus__error(error),
      .core__bus__read_data(read_data), .core__busy(busy),
      .core__samples__valid(sample_valid), .core__samples__ready(sample_ready),
      .core__samples__payload(sample), .core__answers__valid(answer_valid),
      .core__answers__ready(answer_ready), .core__answers__payload(answer)
  );

  reg was_reset = 0, runs = 0, owes = 0, responded = 0, is_write, is_partial;
  reg [`ADDRESS_BITS-3:0] at;
  reg [31:0] written;
  reg [2:0] ignored_for = 0, worked_for = 0;
  wire responds = bvalid || rvalid, ended = responds && !responded;
  wire failed = (bvalid ? bresp : rresp) != 0, has_error = responds && failed;
  wire is_own = at >= 'hC0 / 4 && at <= 'hD4 / 4;
  always @(posedge clk) begin
    {was_reset, runs} <= {rst, !rst};
    responded <= !rst && responds;
    owes <= !rst && (awready || arready || owes && !(bvalid && bready || rvalid && rready));
    ignored_for <= !rst && !owes && (awvalid && wvalid || arvalid) ? ignored_for + 1 : 0;
    worked_for <= !rst && owes && !responds && !valid ? worked_for + 1 : 0;
    if (awready) {is_write, is_partial, written} <= {1'b1, wstrb != 4'hF, wdata};
    if (arready) {is_write, is_partial} <= 0;
    if (awready || arready) at <= (awready ? awaddr : araddr) >> 2;
  end
  mailbox_rules rules (.*);

  always @(posedge clk) if (runs) begin
    // The master holds what it offers.
    if ($past(awvalid && !awready)) assume (awvalid && $stable(awaddr));
    if ($past(wvalid && !wready)) assume (wvalid && $stable(wdata) && $stable(wstrb));
    if ($past(arvalid && !arready)) assume (arvalid && $stable(araddr));

    // A response stays until it is taken.
    if ($past(bvalid && !bready)) assert (bvalid && $stable(bresp));
    if ($past(rvalid && !rready)) assert (rvalid && $stable(rresp) && $stable(word));
    // One response for each request, and none before it.
    assert (awready == wready);
    if (awready) assert (awvalid && wvalid && !arready && !owes);
    if (arready) assert (arvalid && !owes);
    if (responds) assert (owes && bvalid == is_write && rvalid == !is_write);
    // An idle port takes a request in its second clock. The mailbox responds three clocks later.
    assert (ignored_for <= 2 && worked_for <= 2);
    // Only the core can keep any other access waiting, and it gets each once.
    assert (is_awaited == valid);
    if (valid) assert (owes && !responds && !is_own && !is_partial && !\dut.top.axi.partial );
    if (valid) assert ({write, address} == {is_write, at} && (!write || write_data == written));
    if ($rose(valid)) assert ($past(awready || arready, 2));

    cover (rvalid && rready && at == 'hC0 / 4 && responded);
    cover (bvalid && failed && is_partial && at == 'hC4 / 4);
    cover (arready && awvalid && wvalid && is_write);
  end

  always @(posedge clk) if (was_reset) assert (!responds && !awready && !arready);
endmodule
