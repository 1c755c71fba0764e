<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>cellstore_bringup</name>
  <version>0.2.0</version>
  <description>The node list, the launch files, example warehouses and the system tests</description>
  <maintainer email="cellstore@example.org">cellstore contributors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>cellstore_cli</exec_depend>
  <exec_depend>cellstore_client</exec_depend>
  <exec_depend>cellstore_console</exec_depend>
  <exec_depend>cellstore_core</exec_depend>
  <exec_depend>cellstore_driver</exec_depend>
  <exec_depend>cellstore_gateway</exec_depend>
  <exec_depend>cellstore_gazebo</exec_depend>
  <exec_depend>cellstore_interfaces</exec_depend>
  <exec_depend>cellstore_planner</exec_depend>
  <exec_depend>cellstore_ros</exec_depend>
  <exec_depend>cellstore_state</exec_depend>
  <exec_depend>cellstore_viz</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>

  <test_depend>action_msgs</test_depend>
  <test_depend>diagnostic_msgs</test_depend>
  <test_depend>launch_testing</test_depend>
  <test_depend>python3-httpx</test_depend>
  <test_depend>python3-pil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>
  <test_depend>rcl_interfaces</test_depend>
  <test_depend>ros2action</test_depend>
  <test_depend>ros2service</test_depend>
  <test_depend>std_srvs</test_depend>
  <test_depend>visualization_msgs</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
