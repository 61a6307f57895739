"""Train an agent for each split of the reward, and plot efficiency against service.

python examples/trade_off.py --episodes 100
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import agents
from agents.reports.figures import COLOURS
from agents.scores.metrics import METRICS
from uav_gym.atomic_files import replacing

BASELINES = ["paper", "hover", "grid", "paper-tuned"]
SERVICE = ["unserved_fraction", "delay_std_s"]
EFFICIENCY = "bits_per_joule"
# These look further ahead than the defaults.
HYPER = {"n_steps": 40, "batch_size": 384, "n_epochs": 2}
HYPER |= {"learning_rate": 3e-3, "gamma": 0.92, "ent_coef": 0.002}


def train(weight, args):
    """The run folder for a weight of efficiency. A run that is there already is only resumed."""
    weights = {"efficiency_weight": weight, "service_weight": round(1 - weight, 6)}
    options = {"scenario": args.scenario, "steps": args.steps, "eval_episodes": 0, "resume": True}
    out = args.out / str(weight)
    return agents.train(config={"reward": weights}, hyper=HYPER, out=out, **options).folder


def draw(result, learned):
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, metric in zip(panels, SERVICE, strict=True):
        curve = []
        for policy in result.policies:
            x = np.multiply(result.mean(policy, metric), METRICS[metric].scale)  # mean, low, high
            y = np.multiply(result.mean(policy, EFFICIENCY), METRICS[EFFICIENCY].scale)
            colour, marker = (COLOURS[0], "o") if policy in learned else (COLOURS[1], "s")
            bars = abs(y[1:, None] - y[0]), abs(x[1:, None] - x[0])
            axes.errorbar(x[0], y[0], *bars, marker=marker, color=colour, ms=4, linewidth=1)
            offset, side = ((-3, 5), "right") if policy in learned else ((0, -13), "center")
            axes.annotate(policy, (x[0], y[0]), offset, textcoords="offset points", ha=side, size=8)
            curve += [(x[0], y[0])] if policy in learned else []
        axes.plot(*np.transpose(curve), ":", color=COLOURS[0])
        axes.set_xlabel(METRICS[metric].heading)
        axes.margins(0.15, 0.1)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel(METRICS[EFFICIENCY].heading)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--weights", type=float, nargs="+", default=[0.05, 0.2, 0.5, 0.9])
    parser.add_argument("--steps", type=int, default=115_200, help="of training, for each agent")
    parser.add_argument("--episodes", type=int, default=30, help="paired evaluation episodes")
    parser.add_argument("--scenario", default="paper")
    parser.add_argument("--out", type=Path, default=Path("runs/trade-off"))
    args = parser.parse_args()

    learned = {f"ppo {weight}": train(weight, args) for weight in sorted(args.weights)}
    options = {"scenario": args.scenario, "episodes": args.episodes, "out": args.out / "scores"}
    result = agents.compare([learned, *BASELINES], **options)
    with replacing(args.out / "trade-off.png") as scratch:
        draw(result, learned).savefig(scratch, format="png", dpi=130)
    print(result, f"The plot is {args.out / 'trade-off.png'}.", sep="\n")


if __name__ == "__main__":
    main()
