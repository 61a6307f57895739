"""Score a policy of your own against the baselines."""

import numpy as np

import agents


class FollowUsers(agents.Policy):
    """Each UAV flies to 60 m above the middle of the users nearest to it."""

    def act(self, world):
        users, targets = world.state.user_xy, world.state.uav_xyz.copy()
        nearest = np.linalg.norm(users[:, None] - targets[:, :2], axis=-1).argmin(axis=1)
        for uav in np.unique(nearest):
            targets[uav] = *users[nearest == uav].mean(axis=0), 60
        return world.action_for(targets)


result = agents.compare([FollowUsers, "paper", "hover", "random"], scenario="small", episodes=10)
print(result)
print("{:.2f} [{:.2f}, {:.2f}] times hover".format(*result.ratio("FollowUsers", "hover")))
