"""A burn-in's senses against lit hours. Importing this loads matplotlib."""

import textwrap

from matplotlib.figure import Figure

from islbench_host.client.burn_log import COLUMNS, Log
from islbench_host.results.style import COLOURS, FILE_WIDTH, GREY, RED, having, on_edge, titles

_NAMES = {"CURR": ("LED current", " A"), "VOLT": ("VOUT", " V"), "LIGH": ("Light", "")}
_MARKS = {"start": ("restart", GREY, ":"), "dip": ("dip", COLOURS[4], "--"),
          "fault": ("fault", RED, "-")}  # fmt: skip


def draw(log: Log, simulated: bool) -> Figure:
    readings = {sensor: having(log.rows, name.format("mean")) for sensor, name in COLUMNS.items()}
    sensors = [sensor for sensor in COLUMNS if readings[sensor]]
    figure = Figure(figsize=(FILE_WIDTH, 2.2 + 1.5 * len(sensors)), layout="constrained")
    panels = figure.subplots(len(sensors) or 1, sharex=True, squeeze=False)[:, 0]
    for axes, sensor in zip(panels, sensors, strict=False):
        rows, column, (name, unit) = readings[sensor], COLUMNS[sensor], _NAMES[sensor]
        hours, first = [row["lit_h"] for row in rows], rows[0][column.format("mean")]
        least, mean, most = (
            [100 * row[column.format(part)] / (first or float("nan")) for row in rows]
            for part in ("min", "mean", "max")
        )
        axes.fill_between(hours, least, most, color=COLOURS[0], alpha=0.2, lw=0, label="min to max")
        axes.plot(hours, mean, ".-" if len(rows) < 60 else "-", color=COLOURS[0], label="mean")
        axes.set_ylim(min(axes.get_ylim()[0], 98), max(axes.get_ylim()[1], 102))
        titles(axes, f"{name}: 100% is {first:.4g}{unit}", ("", ""), ("", "%"))
    for axes in panels:
        for row in log.rows[1:]:
            if row["event"] in _MARKS:
                name, colour, dashes = _MARKS[row["event"]]
                axes.axvline(row["lit_h"], color=colour, ls=dashes, lw=1, label=name)
    dropped = [row["lit_h"] for row in log.rows if row["dropouts"]]
    on_edge(panels[0], dropped, "v", RED, "drop-outs")
    panels[-1].set(xlabel="Lit hours", xlim=(0, 1.02 * log.rows[-1]["lit_h"] or 1))
    faults = [f"{r['detail']} at {r['lit_h']:.5g} h" for r in log.rows if r["event"] == "fault"]
    caption = textwrap.shorten("; ".join(faults), 100, placeholder=" ...")
    last, chip = log.rows[-1], log.order.get("settings", {}).get("chip", "")
    title = f"{chip}{' (SIMULATED)' * simulated} burn-in, {last['lit_h']:.5g} lit hours"
    ending = last["detail"] if last["event"] == "end" else "not ended"
    timed = having(log.rows, "time")
    times = f"Started {timed[0]['time']}." if timed else ""
    if timed and not last["time"]:
        times += f" The time of day is unknown after the restart at {timed[-1]['lit_h']:.5g} h."
    figure.suptitle("\n".join(filter(None, [f"{title}: {ending}", times, caption])), size="medium")
    lines, names = panels[0].get_legend_handles_labels()
    named = dict(zip(names, lines, strict=True))
    figure.legend(named.values(), named, loc="outside lower center", ncols=6)
    return figure
