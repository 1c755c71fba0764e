cmake_minimum_required(VERSION 3.20)
project(cellstore_interfaces)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# The C++ bindings take most of the build time, and Python nodes do not load them.
option(CELLSTORE_PYTHON_ONLY "Leave out the C++ bindings" OFF)
if(CELLSTORE_PYTHON_ONLY)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^rosidl_[a-z_]+_cpp:")
endif()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces})

# Each of these has a file for every interface, and most of its time goes into reading the same headers.
foreach(library typesupport_c typesupport_fastrtps_c typesupport_introspection_c generator_py)
  set(target ${PROJECT_NAME}__rosidl_${library})
  if(CELLSTORE_PYTHON_ONLY AND TARGET ${target})
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
