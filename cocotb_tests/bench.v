// The regression's top level. It reaches the core through its ports alone.
//
// Python drives the registers named after the core's inputs. Two jobs that would wake it at
// every clock are done here: copying many words over the bus, and watching the handshakes.
`timescale 1ns / 1ps

`ifdef SPIKELOOP_SINGLE_PORT
`define SPIKELOOP_STREAMED spikeloop_single_port_bench
`else
`define SPIKELOOP_STREAMED `SPIKELOOP_CORE
`endif

module spikeloop_bench;
  localparam ADDRESS_BITS = `SPIKELOOP_ADDRESS_BITS;
  localparam BURST = 64;

  reg clk = 0, rst = 1;
  reg [ADDRESS_BITS-1:0] s_axil_awaddr = 0, s_axil_araddr = 0;
  reg [31:0] s_axil_wdata = 0, s_axis_tdata = 0;
  reg [3:0] s_axil_wstrb = 0;
  reg s_axil_awvalid = 0, s_axil_wvalid = 0, s_axil_bready = 0;
  reg s_axil_arvalid = 0, s_axil_rready = 0;
  reg s_axis_tlast = 0, s_axis_tvalid = 0, m_axis_tready = 0;
  wire [31:0] s_axil_rdata, m_axis_tdata;
  wire [1:0] s_axil_bresp, s_axil_rresp;
  wire s_axil_awready, s_axil_wready, s_axil_arready;
  wire s_axis_tready, m_axis_tlast, m_axis_tvalid;

  // The copier. Toggling copy_start starts a burst, and copy_done follows at its end.
  reg [32*BURST-1:0] copy_addresses = 0, copy_data = 0, copy_result = 0;
  reg [6:0] copy_count = 0, addresses_sent = 0, words_sent = 0, answered = 0;
  reg copy_write = 0, copy_start = 0, copy_done = 0, copy_refused = 0, copying = 0;

  wire addressing = addresses_sent != copy_count;
  wire [ADDRESS_BITS-1:0] copy_address = copy_addresses[32*addresses_sent[5:0]+:ADDRESS_BITS];
  wire awvalid = copying ? addressing && copy_write : s_axil_awvalid;
  wire arvalid = copying ? addressing && !copy_write : s_axil_arvalid;
  wire wvalid = copying ? words_sent != copy_count && copy_write : s_axil_wvalid;
  wire bready = copying || s_axil_bready;
  wire rready = copying || s_axil_rready;
  wire bvalid, rvalid;
  wire s_axil_bvalid = bvalid && !copying;
  wire s_axil_rvalid = rvalid && !copying;

  wire aw_taken = awvalid && s_axil_awready;
  wire w_taken = wvalid && s_axil_wready;
  wire ar_taken = arvalid && s_axil_arready;

  always @(posedge clk)
    if (rst) {copying, copy_done} <= {1'b0, copy_start};
    else if (copying) begin
      if (aw_taken || ar_taken) addresses_sent <= addresses_sent + 1;
      if (w_taken) words_sent <= words_sent + 1;
      if (bvalid || rvalid) begin
        copy_result[32*answered[5:0]+:32] <= rvalid ? s_axil_rdata : 0;
        if (|(rvalid ? s_axil_rresp : s_axil_bresp)) copy_refused <= 1;
        answered <= answered + 1;
        if (answered + 1 == copy_count) {copying, copy_done} <= {1'b0, copy_start};
      end
    end else if (copy_start != copy_done)
      {copying, copy_refused, addresses_sent, words_sent, answered} <= {1'b1, 22'b0};

  `SPIKELOOP_STREAMED core (
      .clk(clk),
      .rst(rst),
      .s_axil_awaddr(copying ? copy_address : s_axil_awaddr),
      .s_axil_awvalid(awvalid),
      .s_axil_awready(s_axil_awready),
      .s_axil_wdata(copying ? copy_data[32*words_sent[5:0]+:32] : s_axil_wdata),
      .s_axil_wstrb(copying ? 4'hF : s_axil_wstrb),
      .s_axil_wvalid(wvalid),
      .s_axil_wready(s_axil_wready),
      .s_axil_bresp(s_axil_bresp),
      .s_axil_bvalid(bvalid),
      .s_axil_bready(bready),
      .s_axil_araddr(copying ? copy_address : s_axil_araddr),
      .s_axil_arvalid(arvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata(s_axil_rdata),
      .s_axil_rresp(s_axil_rresp),
      .s_axil_rvalid(rvalid),
      .s_axil_rready(rready),
      .s_axis_tdata(s_axis_tdata),
      .s_axis_tlast(s_axis_tlast),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tlast(m_axis_tlast),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready)
  );

  // The watcher. bench_driver.py has the meaning of each value of `violation`.
  reg [3:0] violation = 0, open_addresses = 0, open_words = 0, open_reads = 0;
  reg was_reset = 0, stream_waits = 0, write_waits = 0, read_waits = 0;
  reg [33:0] stream_before, read_before;
  reg [2:0] write_before;
  wire [33:0] stream_now = {m_axis_tvalid, m_axis_tlast, m_axis_tdata};
  wire [33:0] read_now = {s_axil_rresp, s_axil_rdata};
  wire [2:0] write_now = {bvalid, s_axil_bresp};
  wire [6:0] handshakes = {
    s_axil_awready, s_axil_wready, s_axil_arready, bvalid, rvalid, s_axis_tready, m_axis_tvalid
  };

  always @(posedge clk) begin
    if (rst) was_reset <= 1;
    {stream_before, write_before, read_before} <= {stream_now, write_now, read_now};
    stream_waits <= !rst && m_axis_tvalid && !m_axis_tready;
    write_waits <= !rst && bvalid && !bready;
    read_waits <= !rst && rvalid && !rready;
    open_addresses <= rst ? 0 : open_addresses + aw_taken - (bvalid && bready);
    open_words <= rst ? 0 : open_words + w_taken - (bvalid && bready);
    open_reads <= rst ? 0 : open_reads + ar_taken - (rvalid && rready);
  end

  // Half a clock before the drivers would trip over an unknown value.
  always @(negedge clk)
    if (was_reset && !rst && violation == 0) begin
      if (^handshakes === 1'bx) violation <= 1;
      else if (m_axis_tvalid && ^stream_now === 1'bx) violation <= 2;
      else if (bvalid && ^s_axil_bresp === 1'bx || rvalid && ^s_axil_rresp === 1'bx) violation <= 3;
      else if (stream_waits && stream_now !== stream_before) violation <= 4;
      else if (write_waits && write_now !== write_before) violation <= 5;
      else if (read_waits && (!rvalid || read_now !== read_before)) violation <= 6;
      else if (bvalid && !(|open_addresses && |open_words) || rvalid && !(|open_reads))
        violation <= 7;
`ifdef SPIKELOOP_SINGLE_PORT
      if (core.violation != 0) violation <= core.violation;
`endif
    end

`ifdef SPIKELOOP_WAVES
  reg recording = 0;
  always @(posedge recording) begin
    $dumpfile("failure.vcd");
    $dumpvars(0, spikeloop_bench);
  end
`endif
endmodule
