<?xml version="1.0"?>
<!--
  The planar Draco leg of Lee, Bakolas and Sentis, "Efficient Trajectory Generation for Robotic
  Systems Constrained by Contact Forces".

  Position and torque limits are the paper's. It gives no masses or lengths: these are the figures
  of the planar Draco model in stevenjj/hopper_opt (DracoModel.cpp), without sideways offsets.
  Nothing confirms that the paper used the same ones.

  The shapes, the speed limits and the sole are this project's. The sole runs from x = -0.10 to
  0.30 m, because the paper's poses put the centre of mass 0.14 to 0.22 m ahead of the ankle.
-->
<robot name="draco">
  <material name="orange"><color rgba="0.80 0.36 0.05 1"/></material>
  <material name="silver"><color rgba="0.72 0.74 0.78 1"/></material>
  <material name="steel"><color rgba="0.22 0.24 0.28 1"/></material>

  <link name="world"/>
  <joint name="base_x" type="prismatic">
    <parent link="world"/>
    <child link="slider_x"/>
    <origin xyz="0 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-5" upper="5" effort="1000" velocity="100"/>
  </joint>
  <link name="slider_x">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="1e-6"/>
      <inertia ixx="1e-9" iyy="1e-9" izz="1e-9" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="base_z" type="prismatic">
    <parent link="slider_x"/>
    <child link="slider_z"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-5" upper="5" effort="1000" velocity="100"/>
  </joint>
  <link name="slider_z">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="1e-6"/>
      <inertia ixx="1e-9" iyy="1e-9" izz="1e-9" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>

  <joint name="base_pitch" type="revolute">
    <parent link="slider_z"/>
    <child link="body"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.14159" upper="3.14159" effort="1000" velocity="100"/>
  </joint>
  <link name="body">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="11.313"/>
      <inertia ixx="0.25" iyy="0.268" izz="0.114" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.04"/>
      <geometry><box size="0.16 0.2 0.24"/></geometry>
      <material name="orange"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.04"/>
      <geometry><box size="0.16 0.2 0.24"/></geometry>
    </collision>
  </link>

  <joint name="hip" type="revolute">
    <parent link="body"/>
    <child link="thigh"/>
    <origin xyz="0.007 0 -0.115"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="-0.2" effort="1000" velocity="10"/>
  </joint>
  <link name="thigh">
    <inertial>
      <origin xyz="0.0061 0 -0.2473"/>
      <mass value="5.4818"/>
      <inertia ixx="0.077" iyy="0.0761" izz="0.0061" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.245"/>
      <geometry><cylinder radius="0.04" length="0.49"/></geometry>
      <material name="silver"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.245"/>
      <geometry><cylinder radius="0.04" length="0.49"/></geometry>
    </collision>
    <visual>
      <origin rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.055" length="0.12"/></geometry>
      <material name="steel"/>
    </visual>
  </link>

  <joint name="knee" type="revolute">
    <parent link="thigh"/>
    <child link="shank"/>
    <origin xyz="0 0 -0.49"/>
    <axis xyz="0 1 0"/>
    <limit lower="0.5" upper="2.6" effort="1000" velocity="10"/>
  </joint>
  <link name="shank">
    <inertial>
      <origin xyz="-0.0038 0 -0.2647"/>
      <mass value="3.7701"/>
      <inertia ixx="0.077" iyy="0.0761" izz="0.0061" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.235"/>
      <geometry><cylinder radius="0.026" length="0.47"/></geometry>
      <material name="silver"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.235"/>
      <geometry><cylinder radius="0.026" length="0.47"/></geometry>
    </collision>
    <visual>
      <origin rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.05" length="0.1"/></geometry>
      <material name="steel"/>
    </visual>
  </link>

  <joint name="ankle" type="revolute">
    <parent link="shank"/>
    <child link="foot"/>
    <origin xyz="0 0 -0.49"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="-0.5" effort="1000" velocity="10"/>
  </joint>
  <link name="foot">
    <inertial>
      <origin xyz="0.0183 0 -0.0232"/>
      <mass value="0.6817573"/>
      <inertia ixx="0.001766" iyy="0.0020957" izz="0.0004916" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.1 0 -0.02"/>
      <geometry><box size="0.4 0.1 0.02"/></geometry>
      <material name="orange"/>
    </visual>
    <collision>
      <origin xyz="0.1 0 -0.02"/>
      <geometry><box size="0.4 0.1 0.02"/></geometry>
    </collision>
    <visual>
      <origin rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.028" length="0.08"/></geometry>
      <material name="steel"/>
    </visual>
  </link>
</robot>
