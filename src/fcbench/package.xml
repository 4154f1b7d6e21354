<?xml version="1.0"?>
<package format="3">
  <name>fcbench</name>
  <version>0.1.0</version>
  <description>Models, control and the command line of fcbench. It imports no ROS.</description>
  <maintainer email="maintainers@fcbench.invalid">fcbench developers</maintainer>
  <license>Apache-2.0</license>

  <!-- These need newer versions than a distribution has, or have no rosdep key: install them
       with pip from setup.cfg, as docker/Dockerfile does. casadi, control, mcap, rosbags. -->
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-openpyxl</exec_depend>
  <exec_depend>python3-pint</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-typer</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
