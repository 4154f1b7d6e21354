cmake_minimum_required(VERSION 3.20)
project(fcbench_msgs)

if(SKBUILD)
  # Under pip, ROS 2 lives in the build environment and the result goes into a wheel.
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python3_EXECUTABLE}" -c
      "import ament_package, pathlib; print(pathlib.Path(ament_package.__file__).parents[4])"
    OUTPUT_VARIABLE ros_prefix OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  list(APPEND CMAKE_PREFIX_PATH "${ros_prefix}")
  set(ENV{AMENT_PREFIX_PATH} "${ros_prefix}")
  file(RELATIVE_PATH PYTHON_INSTALL_DIR "${SKBUILD_DATA_DIR}" "${SKBUILD_PLATLIB_DIR}")
  set(PYTHON_INSTALL_DIR "${PYTHON_INSTALL_DIR}" CACHE INTERNAL "")
  # This is the wheel's only CMake project, so it also carries what fcbench_bringup installs.
  install(DIRECTORY ../../config DESTINATION share/fcbench_bringup)
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES std_msgs)

# The ROS 2 wheels export include directories of the machine that built them.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
