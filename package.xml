<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>dssel_ros</name>
  <version>0.2.0</version>
  <description>Robots that talk only to their neighbours choose sensor sites as a team, and hand them to Nav2 as goals.</description>
  <maintainer email="maintainers@dssel-ros.invalid">The dssel_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>action_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>lifecycle_msgs</exec_depend>
  <exec_depend>nav2_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>ros2topic</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>
  <exec_depend>unique_identifier_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <exec_depend>python3-jsonschema</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-msgpack</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>python3-pyproj</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- Only loopback.launch.py, gazebo.launch.py and rviz:=true need these. They are large, so rosdep installs them on request. -->
  <exec_depend condition="$DSSEL_SIMULATION == 1">nav2_bringup</exec_depend>
  <exec_depend condition="$DSSEL_SIMULATION == 1">rviz2</exec_depend>
  <exec_depend condition="$DSSEL_SIMULATION == 1 and $ROS_DISTRO != humble">nav2_loopback_sim</exec_depend>
  <exec_depend condition="$DSSEL_SIMULATION == 1 and $ROS_DISTRO != humble">ros_gz_bridge</exec_depend>
  <exec_depend condition="$DSSEL_SIMULATION == 1 and $ROS_DISTRO == humble">gazebo_ros_pkgs</exec_depend>
  <exec_depend condition="$DSSEL_SIMULATION == 1 and $ROS_DISTRO == humble">turtlebot3_gazebo</exec_depend>

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pandas</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
