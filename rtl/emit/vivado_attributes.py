"""The attributes from which Vivado's IP integrator groups a top level's ports (AMD's UG994)."""

from collections.abc import Mapping

_BUSES = {"s_axil": "aximm", "s_axis": "axis", "m_axis": "axis"}


def port_attributes(widths: Mapping[str, int]) -> dict[str, list[str]]:
    """Lines to put before the ports of these widths. Vivado has no bus type for Wishbone."""
    buses = {bus: [port for port in widths if port.startswith(f"{bus}_")] for bus in _BUSES}
    buses = {bus: ports for bus, ports in buses.items() if ports}
    associated = [f"ASSOCIATED_BUSIF {':'.join(buses)}"] if buses else []
    associated += ["ASSOCIATED_RESET rst"] if "rst" in widths else []
    roles = {
        "clk": ("signal:clock:1.0 clk CLK", ", ".join(associated)),
        "rst": ("signal:reset:1.0 rst RST", "POLARITY ACTIVE_HIGH"),
        "irq": ("signal:interrupt:1.0 irq INTERRUPT", "SENSITIVITY LEVEL_HIGH"),
    }
    for bus, ports in buses.items():
        for port in ports:
            signal = port.removeprefix(f"{bus}_").upper()
            parameters = {
                "AWADDR": f"PROTOCOL AXI4LITE, DATA_WIDTH 32, ADDR_WIDTH {widths[port]}",
                "TDATA": f"TDATA_NUM_BYTES {widths[port] // 8}",
            }
            roles[port] = f"interface:{_BUSES[bus]}:1.0 {bus} {signal}", parameters.get(signal, "")
    return {
        port: [f'(* X_INTERFACE_INFO = "xilinx.com:{role}" *)']
        + [f'(* X_INTERFACE_PARAMETER = "{settings}" *)'] * bool(settings)
        for port, (role, settings) in roles.items()
        if port in widths
    }
