cmake_minimum_required(VERSION 3.20)
project(fcbench_bringup NONE)

find_package(ament_cmake REQUIRED)

install(DIRECTORY ../../launch ../../config DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

# ros2 launch runs on the system's Python, and must find the venv's packages too.
file(GLOB venv_packages "$ENV{VIRTUAL_ENV}/lib/python3*/site-packages")
if(DEFINED ENV{VIRTUAL_ENV} AND venv_packages)
  ament_environment_hooks(hooks/venv.dsv.in)
endif()

ament_package()
