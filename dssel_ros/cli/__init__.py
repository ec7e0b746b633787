"""The `dssel` command, with one module for each family of subcommands.

Start at `main.py`. Each family has an `add_commands`, which declares its flags and the function to
run. That function returns an `Output`. `main` prints it as text or as JSON, and then writes what
`--export` and `--plot` ask for.

    init.py, check.py    write a scenario, and say what one holds
    solve.py, size.py    plan in this process
    simulate.py          rehearse a mission, with the events of `rehearsal.py`
    mask.py, policy.py   write files for Nav2 and for SROS 2
    live/                run real nodes, or talk to a running team

They share `arguments.py` and `output.py`. Those that plan also share `planning_flags.py`,
`plan_output.py`, `text.py`, `progress.py`, `recording.py`, `export.py` and `plots/`.

Standard output is for the result, and warnings and progress go to standard error. A `ScenarioError`
ends with status 2, and a `PlanningError` with 1. A command imports only its own family, which
`FAMILIES` in `main.py` names. The help imports them all, so rclpy and Matplotlib are imported only
when a function needs them.
"""
