<?xml version="1.0"?>
<package format="3">
  <name>fcbench_bringup</name>
  <version>0.1.0</version>
  <description>Launch and configuration files of fcbench.</description>
  <maintainer email="maintainers@fcbench.invalid">fcbench developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <exec_depend>fcbench_nodes</exec_depend>
  <exec_depend>ros2launch</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
