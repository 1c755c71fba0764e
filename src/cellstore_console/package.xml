<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>cellstore_console</name>
  <version>0.2.0</version>
  <description>The console and the stations in a browser, with their 3D picture</description>
  <maintainer email="cellstore@example.org">cellstore contributors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>cellstore_client</exec_depend>
  <exec_depend>cellstore_core</exec_depend>
  <exec_depend>cellstore_gateway</exec_depend>
  <exec_depend>cellstore_ros</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-websockets</exec_depend>

  <exec_depend>python3-babel</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
