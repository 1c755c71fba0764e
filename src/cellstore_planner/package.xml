<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>cellstore_planner</name>
  <version>0.2.0</version>
  <description>The action server that takes orders and plans their moves</description>
  <maintainer email="cellstore@example.org">cellstore contributors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>cellstore_core</exec_depend>
  <exec_depend>cellstore_interfaces</exec_depend>
  <exec_depend>cellstore_ros</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
