"""The ROS 2 side of fcbench."""

from fcbench._moved import keep_paths, moved

keep_paths(
    {
        **moved(__name__, f"{__name__}.starting", "bringup launching up client viewer"),
        **moved(__name__, f"{__name__}.transport", "codec network runtime"),
        **moved(f"{__name__}.hardware", f"{__name__}.hardware.simulated", "plc"),
    }
)
