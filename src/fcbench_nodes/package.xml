<?xml version="1.0"?>
<package format="3">
  <name>fcbench_nodes</name>
  <version>0.1.0</version>
  <description>The rclpy nodes of fcbench.</description>
  <maintainer email="maintainers@fcbench.invalid">fcbench developers</maintainer>
  <license>Apache-2.0</license>

  <!-- asyncua, cryptography and pymodbus must be the versions in setup.cfg: install them with pip. -->
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>fcbench</exec_depend>
  <exec_depend>fcbench_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>lifecycle_msgs</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>rqt_gui</exec_depend>
  <exec_depend>rqt_plot</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
