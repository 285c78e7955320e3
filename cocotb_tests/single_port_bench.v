// Gives a core with a single port the pins of one with streams, so that every scenario fits both.
//
// The pump stands in for a CPU: between the bench's own accesses, it polls the status and moves
// words between the streams and the mailbox. Python stops it to play the CPU itself.
`timescale 1ns / 1ps

module spikeloop_single_port_bench (
    input clk, rst,
    input [`SPIKELOOP_ADDRESS_BITS-1:0] s_axil_awaddr, s_axil_araddr,
    input [31:0] s_axil_wdata, s_axis_tdata,
    input [3:0] s_axil_wstrb,
    input s_axil_awvalid, s_axil_wvalid, s_axil_bready, s_axil_arvalid, s_axil_rready,
    input s_axis_tlast, s_axis_tvalid, m_axis_tready,
    output [31:0] s_axil_rdata,
    output [1:0] s_axil_bresp, s_axil_rresp,
    output s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid,
    output s_axis_tready, m_axis_tlast,
    output reg [31:0] m_axis_tdata = 0,
    output reg m_axis_tvalid = 0
);
  localparam ADDRESS_BITS = `SPIKELOOP_ADDRESS_BITS;
  localparam STATUS = 'hC0, SAMPLE = 'hC4, SAMPLE_LAST = 'hC8, ANSWER = 'hCC, CLEAR_REFUSED = 'hD4;
  localparam CAN_SEND = 0, HAS_ANSWER = 1, DECISION = 4, ERROR = 5;
  localparam RESTING = 0, POLLING = 1, SENDING = 2, TAKING = 3;

  reg pump_runs = 1;
  reg [1:0] state = RESTING;
  reg [2:0] moved = 0;  // the bench gets its turn after every 8 words
  wire pumping = state != RESTING, sending = state == SENDING;
  wire [ADDRESS_BITS-1:0] address =
      state == POLLING ? STATUS : !sending ? ANSWER : s_axis_tlast ? SAMPLE_LAST : SAMPLE;
  wire bench_asks = s_axil_awvalid || s_axil_wvalid || s_axil_arvalid;
  wire irq, bench_is_owed, responds, refuses, asks_mailbox, is_unknown, is_unasked;
  wire [31:0] word;

  assign s_axis_tready = sending && responds;
  assign m_axis_tlast = m_axis_tdata[31:28] == DECISION || m_axis_tdata[31:28] == ERROR;

  always @(posedge clk) begin
    if (m_axis_tready) m_axis_tvalid <= 0;
    if (rst) {state, m_axis_tvalid} <= 0;
    else if (!pumping) begin
      if (pump_runs && !bench_asks && !bench_is_owed) state <= POLLING;
    end else if (responds && state == POLLING) begin
      if (word[HAS_ANSWER] && !m_axis_tvalid) state <= TAKING;
      else state <= word[CAN_SEND] && s_axis_tvalid ? SENDING : RESTING;
    end else if (responds) begin
      if (!sending) {m_axis_tvalid, m_axis_tdata} <= {1'b1, word};
      moved <= moved + 1;
      state <= &moved ? RESTING : POLLING;
    end
  end

`ifdef SPIKELOOP_WISHBONE
  localparam MAILBOX_CLOCKS = 2;

  // Python's own master, for cycles that AXI4-Lite has no way to ask for.
  reg wb_cyc = 0, wb_stb = 0, wb_we = 0;
  reg [ADDRESS_BITS-3:0] wb_adr = 0;
  reg [3:0] wb_sel = 0;
  reg [31:0] wb_dat_w = 0;
  wire [31:0] wb_dat_r;
  wire wb_ack, wb_err;

  // Each access of the bench becomes a cycle.
  reg writing = 0, reading = 0, wrote = 0, has_read = 0, was_refused = 0;
  reg [31:0] read_word = 0;
  assign bench_is_owed = wrote || has_read;
  assign {s_axil_awready, s_axil_wready} = {2{writing && responds}};
  assign s_axil_arready = reading && responds;
  assign {s_axil_bvalid, s_axil_rvalid, s_axil_rdata} = {wrote, has_read, read_word};
  assign {s_axil_bresp, s_axil_rresp} = {2{was_refused, 1'b0}};

  always @(posedge clk)
    if (rst) {writing, reading, wrote, has_read} <= 0;
    else if (writing || reading) begin
      if (responds) begin
        {writing, reading, wrote, has_read} <= {2'b0, writing, reading};
        {was_refused, read_word} <= {refuses, word};
      end
    end else if (bench_is_owed) begin
      if (wrote ? s_axil_bready : s_axil_rready) {wrote, has_read} <= 0;
    end else if (!pumping) begin
      if (s_axil_awvalid && s_axil_wvalid) writing <= 1;
      else reading <= s_axil_arvalid;
    end

  wire driven = pumping || writing || reading;
  wire [ADDRESS_BITS-1:0] at =
      pumping ? address : writing ? s_axil_awaddr : reading ? s_axil_araddr : {wb_adr, 2'b0};
  wire requested = driven || wb_cyc && wb_stb;

  `SPIKELOOP_CORE core (
      .clk(clk),
      .rst(rst),
      .wb_cyc(driven || wb_cyc),
      .wb_stb(driven || wb_stb),
      .wb_we(driven ? sending || writing : wb_we),
      .wb_adr(at[ADDRESS_BITS-1:2]),
      .wb_sel(writing ? s_axil_wstrb : driven ? 4'hF : wb_sel),
      .wb_dat_w(writing ? s_axil_wdata : driven ? s_axis_tdata : wb_dat_w),
      .wb_dat_r(wb_dat_r),
      .wb_ack(wb_ack),
      .wb_err(wb_err),
      .irq(irq)
  );

  assign {responds, refuses, word} = {wb_ack || wb_err, wb_err, wb_dat_r};
  assign asks_mailbox = requested && at >= STATUS && at <= CLEAR_REFUSED;
  assign is_unknown = ^{wb_ack, wb_err} === 1'bx;
  assign is_unasked = responds && !requested || wb_ack && wb_err;
`else
  localparam MAILBOX_CLOCKS = 5;

  // While the pump rests, the bench's master is wired straight to the core.
  reg addressed = 0, worded = 0;
  reg [3:0] owed = 0;
  wire awready, wready, bvalid, arready, rvalid;
  assign bench_is_owed = |owed;
  assign {s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid} =
      pumping ? 0 : {awready, wready, bvalid, arready, rvalid};

  always @(posedge clk) begin
    addressed <= !rst && pumping && !responds && (addressed || (sending ? awready : arready));
    worded <= !rst && sending && !responds && (worded || wready);
    owed <= rst ? 0 : owed + (s_axil_awvalid && s_axil_awready) + (s_axil_arvalid && s_axil_arready)
        - (s_axil_bvalid && s_axil_bready) - (s_axil_rvalid && s_axil_rready);
  end

  `SPIKELOOP_CORE core (
      .clk(clk),
      .rst(rst),
      .s_axil_awaddr(pumping ? address : s_axil_awaddr),
      .s_axil_awvalid(pumping ? sending && !addressed : s_axil_awvalid),
      .s_axil_awready(awready),
      .s_axil_wdata(pumping ? s_axis_tdata : s_axil_wdata),
      .s_axil_wstrb(pumping ? 4'hF : s_axil_wstrb),
      .s_axil_wvalid(pumping ? sending && !worded : s_axil_wvalid),
      .s_axil_wready(wready),
      .s_axil_bresp(s_axil_bresp),
      .s_axil_bvalid(bvalid),
      .s_axil_bready(pumping || s_axil_bready),
      .s_axil_araddr(pumping ? address : s_axil_araddr),
      .s_axil_arvalid(pumping ? !sending && !addressed : s_axil_arvalid),
      .s_axil_arready(arready),
      .s_axil_rdata(s_axil_rdata),
      .s_axil_rresp(s_axil_rresp),
      .s_axil_rvalid(rvalid),
      .s_axil_rready(pumping || s_axil_rready),
      .irq(irq)
  );

  assign responds = bvalid || rvalid;
  assign {refuses, word} = {|(sending ? s_axil_bresp : s_axil_rresp), s_axil_rdata};
  assign asks_mailbox = pumping;
  assign is_unknown = ^{awready, wready, bvalid, arready, rvalid} === 1'bx;
  assign is_unasked = pumping && (responds && !addressed || (sending ? rvalid : bvalid));
`endif

  // For the watcher in bench.v.
  reg [2:0] waited = 0;
  always @(posedge clk) waited <= !rst && asks_mailbox && !responds ? waited + 1 : 0;
  wire [3:0] violation =
      is_unknown ? 1
      : is_unasked ? 7
      : ^irq === 1'bx ? 8
      : waited == MAILBOX_CLOCKS ? 9
      : !pumping || !responds ? 0
      : refuses !== 1'b0 ? 10
      : state == POLLING && (word[31:4] !== 28'h8000000 || ^word === 1'bx) ? 11
      : 0;
endmodule
