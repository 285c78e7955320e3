"""Brian2's standalone loop reads the processor clock, a system call, after every step.

It needs the reading only to report its run time, so reading less often changes no result.
"""

_EVERY_STEP = "        current = std::clock();\n        elapsed_realtime ="
_LOOP = "    while(clock && clock->running()"
_REPORT = "_last_run_time = elapsed_realtime;"


def reading_clock_every(steps: int, network_cpp: str) -> str:
    """The source of Brian2's network.cpp, patched. The run time still covers every step."""
    for old, new in (
        (_LOOP, f"    long step = 0;\n    current = start;\n{_LOOP}"),
        (_EVERY_STEP, f"        if (++step % {steps} == 0)\n{_EVERY_STEP}"),
        (_REPORT, "_last_run_time = (double)(std::clock() - start) / CLOCKS_PER_SEC;"),
    ):
        if network_cpp.count(old) != 1:
            raise SystemExit(
                f"error: cannot patch this Brian2: its network.cpp should hold {old!r} once"
            )
        network_cpp = network_cpp.replace(old, new)
    return network_cpp
