<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>cellstore_cli</name>
  <version>0.2.0</version>
  <description>The commands that talk to a running warehouse</description>
  <maintainer email="cellstore@example.org">cellstore contributors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>cellstore_client</exec_depend>
  <exec_depend>cellstore_core</exec_depend>
  <exec_depend>cellstore_ros</exec_depend>

  <test_depend>python3-httpx</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
