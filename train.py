"""Train an agent and score it beside the baselines. The same as `uav-gym train`."""

import sys

from agents.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
