<?xml version="1.0"?>
<!-- An 18 kg biped with six joints a leg and flat feet. -->
<!-- No inertial frame is rotated, since some MuJoCo releases drop that rotation. -->
<robot name="biped">
  <material name="grey"><color rgba="0.6 0.62 0.66 1"/></material>
  <material name="orange"><color rgba="0.9 0.45 0.1 1"/></material>

  <link name="pelvis">
    <inertial>
      <origin xyz="0 0 0.14"/><mass value="10"/>
      <inertia ixx="0.115" iyy="0.0963" izz="0.0617" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.14"/><geometry><box size="0.16 0.22 0.3"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0.14"/><geometry><box size="0.16 0.22 0.3"/></geometry></collision>
  </link>
  <link name="imu"/>
  <joint name="imu_mount" type="fixed">
    <parent link="pelvis"/><child link="imu"/><origin xyz="-0.04 0 0.1" rpy="3.14159 0 0"/>
  </joint>

  <joint name="left_hip_yaw" type="revolute">
    <parent link="pelvis"/><child link="left_hip_upper"/><origin xyz="0 0.075 -0.02"/>
    <axis xyz="0 0 1"/><limit lower="-0.8" upper="0.8" effort="40" velocity="15"/>
  </joint>
  <link name="left_hip_upper">
    <inertial>
      <origin xyz="0 0 -0.01"/><mass value="0.5"/>
      <inertia ixx="0.000267" iyy="0.000267" izz="0.0004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.01"/><geometry><cylinder radius="0.04" length="0.04"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.01"/><geometry><cylinder radius="0.04" length="0.04"/></geometry></collision>
  </link>
  <joint name="left_hip_roll" type="revolute">
    <parent link="left_hip_upper"/><child link="left_hip_lower"/><origin xyz="0 0 -0.05"/>
    <axis xyz="1 0 0"/><limit lower="-0.6" upper="0.6" effort="80" velocity="15"/>
  </joint>
  <link name="left_hip_lower">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.6"/>
      <inertia ixx="0.00048" iyy="0.00042" izz="0.00042" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.04" length="0.06"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.04" length="0.06"/></geometry></collision>
  </link>
  <joint name="left_hip_pitch" type="revolute">
    <parent link="left_hip_lower"/><child link="left_thigh"/><origin xyz="0 0 0"/>
    <axis xyz="0 1 0"/><limit lower="-2" upper="1" effort="80" velocity="15"/>
  </joint>
  <link name="left_thigh">
    <inertial>
      <origin xyz="0 0 -0.1"/><mass value="1.4"/>
      <inertia ixx="0.00832" iyy="0.00832" izz="0.000858" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.035" length="0.26"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.035" length="0.26"/></geometry></collision>
  </link>
  <joint name="left_knee" type="revolute">
    <parent link="left_thigh"/><child link="left_shin"/><origin xyz="0 0 -0.28"/>
    <axis xyz="0 1 0"/><limit lower="0" upper="2.4" effort="100" velocity="15"/>
  </joint>
  <link name="left_shin">
    <inertial>
      <origin xyz="0 0 -0.11"/><mass value="0.8"/>
      <inertia ixx="0.00463" iyy="0.00463" izz="0.00025" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.025" length="0.26"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.025" length="0.26"/></geometry></collision>
  </link>
  <joint name="left_ankle_pitch" type="revolute">
    <parent link="left_shin"/><child link="left_ankle"/><origin xyz="0 0 -0.28"/>
    <axis xyz="0 1 0"/><limit lower="-1.2" upper="0.8" effort="50" velocity="15"/>
  </joint>
  <link name="left_ankle">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.1"/>
      <inertia ixx="2.5e-05" iyy="2.5e-05" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.025"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
  <joint name="left_ankle_roll" type="revolute">
    <parent link="left_ankle"/><child link="left_foot"/><origin xyz="0 0 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.6" upper="0.6" effort="40" velocity="15"/>
  </joint>
  <link name="left_foot">
    <inertial>
      <origin xyz="0 0 -0.03"/><mass value="0.4"/>
      <inertia ixx="0.000417" iyy="0.00135" izz="0.00174" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.03"/><geometry><box size="0.2 0.11 0.02"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 -0.03"/><geometry><box size="0.2 0.11 0.02"/></geometry></collision>
  </link>

  <joint name="right_hip_yaw" type="revolute">
    <parent link="pelvis"/><child link="right_hip_upper"/><origin xyz="0 -0.075 -0.02"/>
    <axis xyz="0 0 1"/><limit lower="-0.8" upper="0.8" effort="40" velocity="15"/>
  </joint>
  <link name="right_hip_upper">
    <inertial>
      <origin xyz="0 0 -0.01"/><mass value="0.5"/>
      <inertia ixx="0.000267" iyy="0.000267" izz="0.0004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.01"/><geometry><cylinder radius="0.04" length="0.04"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.01"/><geometry><cylinder radius="0.04" length="0.04"/></geometry></collision>
  </link>
  <joint name="right_hip_roll" type="revolute">
    <parent link="right_hip_upper"/><child link="right_hip_lower"/><origin xyz="0 0 -0.05"/>
    <axis xyz="1 0 0"/><limit lower="-0.6" upper="0.6" effort="80" velocity="15"/>
  </joint>
  <link name="right_hip_lower">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.6"/>
      <inertia ixx="0.00048" iyy="0.00042" izz="0.00042" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.04" length="0.06"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.04" length="0.06"/></geometry></collision>
  </link>
  <joint name="right_hip_pitch" type="revolute">
    <parent link="right_hip_lower"/><child link="right_thigh"/><origin xyz="0 0 0"/>
    <axis xyz="0 1 0"/><limit lower="-2" upper="1" effort="80" velocity="15"/>
  </joint>
  <link name="right_thigh">
    <inertial>
      <origin xyz="0 0 -0.1"/><mass value="1.4"/>
      <inertia ixx="0.00832" iyy="0.00832" izz="0.000858" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.035" length="0.26"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.035" length="0.26"/></geometry></collision>
  </link>
  <joint name="right_knee" type="revolute">
    <parent link="right_thigh"/><child link="right_shin"/><origin xyz="0 0 -0.28"/>
    <axis xyz="0 1 0"/><limit lower="0" upper="2.4" effort="100" velocity="15"/>
  </joint>
  <link name="right_shin">
    <inertial>
      <origin xyz="0 0 -0.11"/><mass value="0.8"/>
      <inertia ixx="0.00463" iyy="0.00463" izz="0.00025" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.025" length="0.26"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.14"/><geometry><cylinder radius="0.025" length="0.26"/></geometry></collision>
  </link>
  <joint name="right_ankle_pitch" type="revolute">
    <parent link="right_shin"/><child link="right_ankle"/><origin xyz="0 0 -0.28"/>
    <axis xyz="0 1 0"/><limit lower="-1.2" upper="0.8" effort="50" velocity="15"/>
  </joint>
  <link name="right_ankle">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.1"/>
      <inertia ixx="2.5e-05" iyy="2.5e-05" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.025"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
  <joint name="right_ankle_roll" type="revolute">
    <parent link="right_ankle"/><child link="right_foot"/><origin xyz="0 0 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.6" upper="0.6" effort="40" velocity="15"/>
  </joint>
  <link name="right_foot">
    <inertial>
      <origin xyz="0 0 -0.03"/><mass value="0.4"/>
      <inertia ixx="0.000417" iyy="0.00135" izz="0.00174" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.03"/><geometry><box size="0.2 0.11 0.02"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 -0.03"/><geometry><box size="0.2 0.11 0.02"/></geometry></collision>
  </link>
</robot>
