// The adapter keeps the AXI4-Lite rules and the native bus's, given that both neighbours do.
module proof (
    input clk, rst, awvalid, wvalid, bready, arvalid, rready, done, error,
    input [`ADDRESS_BITS-1:0] awaddr, araddr, input [31:0] wdata, read_data, input [3:0] wstrb
);
  wire awready, wready, bvalid, arready, rvalid, valid, write;
  wire [1:0] bresp, rresp;
  wire [31:0] rdata, write_data;
  wire [`ADDRESS_BITS-3:0] address;
  unit dut (
      .clk(clk), .rst(rst),
      .s_axil_awaddr(awaddr), .s_axil_awvalid(awvalid), .s_axil_awready(awready),
      .s_axil_wdata(wdata), .s_axil_wstrb(wstrb), .s_axil_wvalid(wvalid), .s_axil_wready(wready),
      .s_axil_bresp(bresp), .s_axil_bvalid(bvalid), .s_axil_bready(bready),
      .s_axil_araddr(araddr), .s_axil_arvalid(arvalid), .s_axil_arready(arready),
      .s_axil_rdata(rdata), .s_axil_rresp(rresp), .s_axil_rvalid(rvalid), .s_axil_rready(rready),
      .bus__valid(valid), .bus__write(write), .bus__address(address),
      .bus__write_data(write_data), .bus__done(done), .bus__error(error), .bus__read_data(read_data)
  );

  reg started = 0, owes_write = 0, owes_read = 0;
  reg [2:0] ignored_for = 0;
  wire owes = owes_write || owes_read;
  always @(posedge clk) begin
    started <= 1;
    owes_write <= !rst && (awvalid && awready || owes_write && !(bvalid && bready));
    owes_read <= !rst && (arvalid && arready || owes_read && !(rvalid && rready));
    ignored_for <= !rst && !owes && (awvalid && wvalid || arvalid) ? ignored_for + 1 : 0;
  end

  always @(posedge clk) if (started && !$past(rst)) begin
    // The master holds what it offers.
    if ($past(awvalid && !awready)) assume (awvalid && $stable(awaddr));
    if ($past(wvalid && !wready)) assume (wvalid && $stable(wdata) && $stable(wstrb));
    if ($past(arvalid && !arready)) assume (arvalid && $stable(araddr));
    // What core.sv proves of the core.
    if (done) assume (valid);
    if (!$past(valid && !done)) assume ($stable(error) && $stable(read_data));

    // A response stays until it is taken.
    if ($past(bvalid && !bready)) assert (bvalid && $stable(bresp));
    if ($past(rvalid && !rready)) assert (rvalid && $stable(rresp) && $stable(rdata));
    // One response for each request, and none before it.
    assert (awready == wready);
    if (bvalid) assert (owes_write);
    if (rvalid) assert (owes_read);
    if (awready || arready) assert (!owes);
    assert (!(owes_write && owes_read));
    // It never hangs: only the core or the master can keep it waiting.
    assert (ignored_for <= 2);
    if (owes && !valid && !$past(awready)) assert (bvalid || rvalid);
    // What core.sv assumes of its master.
    if ($past(valid && !done)) assert (valid && $stable({write, address, write_data}));
    if ($past(valid && done)) assert (!valid);
    if (valid) assert (owes_write == write && owes_read == !write);
    // The core gets what the master sent, and never part of a word.
    if ($past(awready)) assert (valid == ($past(wstrb) == 4'hF) && write_data == $past(wdata));
    if ($past(awready || arready)) assert (address == $past(awready ? awaddr : araddr) >> 2);

    cover (bvalid && bready && bresp == 0 && $past(bvalid));
    cover (bvalid && bresp == 2 && !error);
    cover (rvalid && rready && rresp == 2 && $past(rvalid));
    cover (arready && awvalid && wvalid && $past(write, 2));
  end

  always @(posedge clk) if (started && $past(rst)) begin
    assume (!done);
    assert (!bvalid && !rvalid && !valid && !awready && !arready);
  end
endmodule
