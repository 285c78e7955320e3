"""A build's figures, for JSON, the terminal and the HTML report."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from spikeloop.config.schema import Config
from spikeloop.config.writing import config_text
from spikeloop.fpga.boards.catalog import ASIC, BOARDS
from spikeloop.fpga.build import Build
from spikeloop.fpga.flows.advice import RESOURCE_NAMES
from spikeloop.fpga.flows.results import Usage
from spikeloop.report.page import Page

_ASIC_NAMES = {
    "area": "cell area (library units)",
    "memory_bits": "memory bits",
    "sram_access_ns": "left for SRAM access (ns)",
    "sram_setup_ns": "left for SRAM setup (ns)",
}


def figures(build: Build, config: Config) -> dict[str, Any]:
    built, learning, inference = build.built, build.learning, build.inference
    timing, clock = built.timing, built.clock_mhz
    speed = learning.samples_per_second(clock)
    uart_limit = build.baud and learning.uart_limit(build.baud)
    seconds = learning.seconds_per_sample(config.encoding.dt_ms)
    return {
        "target": build.request.target,
        "chip": built.chip,
        "clock_mhz": clock,
        "fmax_mhz": timing and timing.fmax_mhz,
        "critical_path": timing and {"from": timing.start, "to": timing.end},
        "utilization": {name: asdict(usage) for name, usage in built.utilization.items()},
        **built.figures,
        "clocks_per_step": learning.clocks_per_step,
        "samples_per_second": speed,
        "times_real_time": speed * seconds,
        "inference_clocks_per_step": inference.clocks_per_step,
        "inference_samples_per_second": inference.samples_per_second(clock),
        "uart_samples_per_second": uart_limit,
        "uart_times_real_time": uart_limit and min(speed, uart_limit) * seconds,
        "timed_on": build.timed_on,
        "preloaded": build.request.preload,
    }


def summary(build: Build, config: Config) -> dict[str, str]:
    built, values = build.built, figures(build, config)
    lines = {
        "target": f"{values['target']} ({built.chip})",
        "clock": f"{built.clock_mhz:g} MHz",
        "Fmax": f"{built.timing.fmax_mhz:.1f} MHz" if built.timing else "known only after Vivado",
    }
    if built.timing:
        lines["critical path"] = f"{built.timing.start} to {built.timing.end}"
    names = RESOURCE_NAMES | _ASIC_NAMES
    lines |= {names.get(name, name): _share(usage) for name, usage in built.utilization.items()}
    lines |= {names[name]: f"{value:.2f}" for name, value in built.figures.items()}
    for name, speed in (("learning", build.learning), ("inference", build.inference)):
        lines[name] = (
            f"{speed.clocks_per_step:,.1f} clocks a step, "
            f"{speed.samples_per_second(built.clock_mhz):,.1f} samples a second in the core"
        )
    lines["simulated on"] = build.timed_on
    if limit := values["uart_samples_per_second"]:
        lines["UART"] = f"carries at most {limit:,.0f} samples a second; see hardware.baud"
    if config.replays:
        lines["real time"] = _real_time(values)
    if verdict := build.verdict:
        passed = f"equal to the golden model for {verdict.steps_compared:,} steps"
        lines["netlist simulation"] = passed if verdict.passed else "FAILED"
    return lines


def write_report(build: Build, config: Config, path: Path) -> Path:
    lines, target = summary(build, config), build.request.target
    speed = build.learning.samples_per_second(build.built.clock_mhz)
    headlines: dict[str, object] = {
        "clock": lines["clock"],
        "Fmax": lines["Fmax"],
        "samples a second in the core": speed,
    }
    if build.baud:
        headlines["at most through the UART"] = min(speed, build.learning.uart_limit(build.baud))
    page = Page("spikeloop build", lines.pop("target"), headlines)
    results = page.section("Results")
    results.table(["Figure", "Value"], lines.items())
    results.text(_basis(build))
    if verdict := build.verdict:
        results.verdict(
            verdict.compared if verdict.passed else str(verdict.failure), verdict.passed
        )
    if target != ASIC:
        loading = page.section("Loading the board")
        loading.text("In this folder, with the board plugged in:")
        loading.code(BOARDS[target].flash_command(build.built.design.name))
    page.section("Config").code(config_text(config), folded_as="Every key")
    return page.save(path)


def _real_time(values: dict[str, Any]) -> str:
    text = f"the core learns {values['times_real_time']:,.1f} times as fast as the samples play"
    if fed := values["uart_times_real_time"]:
        text += f"; fed by the UART, at most {fed:,.1f} times"
    return text


def _basis(build: Build) -> str:
    speeds = "Speeds are simulated clocks at the clock above."
    if build.built.design.architecture.replays:
        speeds += " A step's clocks include its share of the recording, judging and replay."
    if build.request.target == ASIC:
        return f"Area and timing are before layout, and leave out the memories. {speeds}"
    if build.built.timing is None:
        return f"Utilization is from Yosys, and Vivado's will differ. {speeds}"
    return f"Utilization and Fmax are from nextpnr, after routing. {speeds}"


def _share(usage: Usage) -> str:
    if usage.available is None:
        return f"{usage.used:,.0f}"
    return f"{usage.used:,.0f} of {usage.available:,} ({usage.used / usage.available:.0%})"
