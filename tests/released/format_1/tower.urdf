<?xml version="1.0"?>
<!-- A small robot that stands on one sole, with a locked joint and a mimic joint. -->
<robot name="tower">
  <link name="foot">
    <inertial><origin xyz="0 0 0.02"/><mass value="4"/><inertia ixx="0.02" iyy="0.03" izz="0.04" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.02"/><geometry><box size="0.3 0.2 0.04"/></geometry></collision>
  </link>
  <link name="mast">
    <inertial><origin xyz="0 0 0.15"/><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.17"/><geometry><cylinder radius="0.02" length="0.24"/></geometry></collision>
  </link>
  <link name="boom">
    <inertial><origin xyz="0.1 0 0"/><mass value="0.5"/><inertia ixx="0.001" iyy="0.003" izz="0.003" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.11 0 0"/><geometry><box size="0.16 0.02 0.02"/></geometry></collision>
  </link>
  <link name="hand">
    <inertial><origin xyz="0.02 0 0"/><mass value="0.2"/><inertia ixx="0.0004" iyy="0.0004" izz="0.0004" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="tool">
    <inertial><origin xyz="0.01 0 0"/><mass value="0.1"/><inertia ixx="0.0002" iyy="0.0002" izz="0.0002" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="ankle" type="revolute">
    <parent link="foot"/><child link="mast"/><origin xyz="0 0 0.04"/><axis xyz="0 1 0"/>
    <limit lower="-1" upper="1" effort="30" velocity="5"/><dynamics damping="0.05"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="mast"/><child link="boom"/><origin xyz="0 0 0.3"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1.5" effort="20" velocity="5"/>
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="boom"/><child link="hand"/><origin xyz="0.2 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" effort="5" velocity="5"/><mimic joint="shoulder" multiplier="-1"/>
  </joint>
  <joint name="twist" type="revolute">
    <parent link="hand"/><child link="tool"/><origin xyz="0.04 0 0"/><axis xyz="1 0 0"/>
    <limit lower="-2" upper="2" effort="5" velocity="5"/>
  </joint>
</robot>
