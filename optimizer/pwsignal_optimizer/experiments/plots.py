"""An experiment's picture. Needs Matplotlib, from the research extra."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pwsignal_optimizer.attacker import Outcome
from pwsignal_optimizer.experiments.empirical import OURS
from pwsignal_optimizer.experiments.results import Result

# Okabe and Ito's colours, which stay apart for colour-blind readers: warm for the paper's method.
_PAPER_COLOURS = ("#D55E00", "#CC79A7")
_OUR_COLOURS = ("#0072B2", "#56B4E9", "#009E73", "#555555")
_UNCERTAIN_COLOURS = ("#FBF3C8", "#F8DCD8")
_MARKED_UP_TO = 10


def plot(result: Result, source: str, path: Path, *, luck: bool = False) -> None:
    """Two panels over v/k: the share cracked and the gain, or the lucky and unlucky shares."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    if luck:
        _panel(left, result, "Lucky users (%)", lambda outcome: outcome.lucky)
        _panel(right, result, "Unlucky users (%)", lambda outcome: outcome.unlucky)
    else:
        unsignaled = [100 * outcome.cracked_without for outcome in result.curves[0].outcomes]
        left.plot(result.ratios, unsignaled, color="black", label="no signal", **_line(result))
        _panel(left, result, "Accounts cracked (%)", lambda outcome: outcome.cracked_with)
        left.set_ylim(bottom=0)
        _panel(right, result, "Users saved (points)", lambda outcome: outcome.gain)
        right.axhline(0, color="black", linewidth=0.8)
    # A dollar sign in a file's name must not start a formula.
    figure.suptitle(f"{result.title}: {source}", parse_math=False)
    figure.legend(
        *left.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(path, dpi=90, metadata={"Software": None}, pil_kwargs={"optimize": True})


def _panel(axes: Axes, result: Result, label: str, share: Callable[[Outcome], float]) -> None:
    papers, ours = iter(_PAPER_COLOURS), iter(_OUR_COLOURS)
    for curve in result.curves:
        is_ours = curve.method.startswith(OURS)
        axes.plot(
            result.ratios,
            [100 * share(outcome) for outcome in curve.outcomes],
            color=next(ours if is_ours else papers),
            linestyle="-" if is_ours else "--",
            label=curve.method,
            **_line(result),
        )
    first, last = result.ratios[0], result.ratios[-1]
    for (gap, start), colour in zip(result.uncertain, _UNCERTAIN_COLOURS, strict=False):
        if start < last:
            shade = f"uncertain: E > {gap:g}"
            axes.axvspan(max(start, first), last, color=colour, zorder=0, label=shade)
    axes.set(xscale="log", xlabel="Value-to-cost ratio v/k", ylabel=label)
    if first < last:
        axes.set_xlim(first, last)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _line(result: Result) -> dict[str, Any]:
    return {"linewidth": 1.6, "marker": "o" if len(result.ratios) <= _MARKED_UP_TO else ""}
