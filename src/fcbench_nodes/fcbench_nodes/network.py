"""Keeping DDS on this machine."""

import os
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
    profile = str(Path(__file__).with_name("loopback.xml"))
    return dict.fromkeys(_PROFILE_VARIABLES, profile) | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"
    }
