"""Keeping DDS on this machine."""

import os
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def loopback_environment() -> dict[str, str]:
    """Variables that bind every DDS socket to 127.0.0.1, unless the user has a profile.

    ``ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST`` alone would still listen on every interface.
    """
    if any(os.environ.get(name) for name in _PROFILE_VARIABLES):
        return {}
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    return _use_profile(Path(__file__).with_name("loopback.xml"))


def _use_profile(path: Path) -> dict[str, str]:
    # Fast DDS 3, which came with rclpy 8, renamed the variable and warns about the old name.
    try:
        renamed = int(version("rclpy").partition(".")[0]) >= 8
    except PackageNotFoundError:
        renamed = False
    names = _PROFILE_VARIABLES[:1] if renamed else _PROFILE_VARIABLES
    return dict.fromkeys(names, str(path)) | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}
