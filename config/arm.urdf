<?xml version="1.0"?>
<!-- A 14 kg arm with seven joints. -->
<robot name="arm">
  <material name="grey"><color rgba="0.6 0.62 0.66 1"/></material>
  <material name="orange"><color rgba="0.9 0.45 0.1 1"/></material>

  <link name="base">
    <inertial>
      <origin xyz="0 0 0.05"/><mass value="3"/>
      <inertia ixx="0.0073" iyy="0.0073" izz="0.0096" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.05"/><geometry><cylinder radius="0.08" length="0.1"/></geometry><material name="grey"/></visual>
  </link>

  <joint name="shoulder_yaw" type="revolute">
    <parent link="base"/><child link="shoulder"/><origin xyz="0 0 0.1"/>
    <axis xyz="0 0 1"/><limit lower="-2.9" upper="2.9" effort="80" velocity="3"/>
  </joint>
  <link name="shoulder">
    <inertial>
      <origin xyz="0 0 0.06"/><mass value="2.5"/>
      <inertia ixx="0.00633" iyy="0.00633" izz="0.0045" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.06"/><geometry><cylinder radius="0.06" length="0.14"/></geometry><material name="grey"/></visual>
  </link>

  <joint name="shoulder_pitch" type="revolute">
    <parent link="shoulder"/><child link="upper_arm"/><origin xyz="0 0 0.12"/>
    <axis xyz="0 1 0"/><limit lower="-2.9" upper="2.9" effort="80" velocity="3"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0 0.1"/><mass value="2.5"/>
      <inertia ixx="0.0099" iyy="0.0099" izz="0.00313" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.1"/><geometry><cylinder radius="0.05" length="0.2"/></geometry><material name="grey"/></visual>
  </link>

  <joint name="arm_roll" type="revolute">
    <parent link="upper_arm"/><child link="lower_arm"/><origin xyz="0 0 0.2"/>
    <axis xyz="0 0 1"/><limit lower="-2.9" upper="2.9" effort="60" velocity="3"/>
  </joint>
  <link name="lower_arm">
    <inertial>
      <origin xyz="0 0 0.1"/><mass value="2"/>
      <inertia ixx="0.00782" iyy="0.00782" izz="0.0023" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.1"/><geometry><cylinder radius="0.048" length="0.2"/></geometry><material name="grey"/></visual>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="lower_arm"/><child link="forearm"/><origin xyz="0.04 0 0.2"/>
    <axis xyz="0 1 0"/><limit lower="-2.9" upper="2.9" effort="60" velocity="3"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0 0 0.09"/><mass value="1.6"/>
      <inertia ixx="0.00513" iyy="0.00513" izz="0.00162" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.09"/><geometry><cylinder radius="0.045" length="0.18"/></geometry><material name="grey"/></visual>
  </link>

  <joint name="forearm_roll" type="revolute">
    <parent link="forearm"/><child link="wrist"/><origin xyz="-0.04 0 0.18"/>
    <axis xyz="0 0 1"/><limit lower="-2.9" upper="2.9" effort="20" velocity="3"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0 0 0.09"/><mass value="1.2"/>
      <inertia ixx="0.00372" iyy="0.00372" izz="0.00096" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.09"/><geometry><cylinder radius="0.04" length="0.18"/></geometry><material name="grey"/></visual>
  </link>

  <joint name="wrist_pitch" type="revolute">
    <parent link="wrist"/><child link="hand"/><origin xyz="0 0 0.18"/>
    <axis xyz="0 1 0"/><limit lower="-2.9" upper="2.9" effort="20" velocity="3"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0 0 0.04"/><mass value="0.9"/>
      <inertia ixx="0.00111" iyy="0.00111" izz="0.00072" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.04"/><geometry><cylinder radius="0.04" length="0.1"/></geometry><material name="grey"/></visual>
  </link>

  <joint name="wrist_roll" type="revolute">
    <parent link="hand"/><child link="gripper"/><origin xyz="0 0 0.1"/>
    <axis xyz="0 0 1"/><limit lower="-2.9" upper="2.9" effort="20" velocity="3"/>
  </joint>
  <link name="gripper">
    <inertial>
      <origin xyz="0.01 0 0.04"/><mass value="0.6"/>
      <inertia ixx="0.000445" iyy="0.00104" izz="0.000845" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0.01 0 0.04"/><geometry><box size="0.12 0.05 0.08"/></geometry><material name="orange"/></visual>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="gripper"/><child link="tool"/><origin xyz="0 0 0.1"/>
  </joint>
  <link name="tool"/>
</robot>
