<?xml version="1.0"?>
<!-- The biped, with each knee and each ankle driven through a four-bar. linkage_biped.yaml closes them. -->
<!-- No inertial frame is rotated, since some MuJoCo releases drop that rotation. -->
<robot name="linkage_biped">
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

  <joint name="left_knee_motor" type="revolute">
    <parent link="left_thigh"/><child link="left_knee_crank"/><origin xyz="0 0 -0.08"/>
    <axis xyz="0 1 0"/><limit lower="0" upper="2.2" effort="100" velocity="15"/>
  </joint>
  <link name="left_knee_crank">
    <inertial>
      <origin xyz="0.01085 0 0.02795"/><mass value="0.06"/>
      <inertia ixx="1.86e-05" iyy="2.1e-05" izz="5.35e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0.01085 0 0.02795" rpy="0 0.3703 0"/><geometry><cylinder radius="0.01" length="0.06"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="left_knee_coupler" type="continuous">
    <parent link="left_knee_crank"/><child link="left_knee_rod"/><origin xyz="0.0217 0 0.0559"/>
    <axis xyz="0 1 0"/>
  </joint>
  <link name="left_knee_rod">
    <inertial>
      <origin xyz="-0.0018 0 -0.10465"/><mass value="0.08"/>
      <inertia ixx="0.000293" iyy="0.000294" izz="1.53e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.0018 0 -0.10465" rpy="0 -3.124 0"/><geometry><cylinder radius="0.006" length="0.209"/></geometry><material name="orange"/></visual>
  </link>
  <link name="left_knee_rod_end"/>
  <joint name="left_knee_rod_end_mount" type="fixed">
    <parent link="left_knee_rod"/><child link="left_knee_rod_end"/><origin xyz="-0.0036 0 -0.2093"/>
  </joint>
  <link name="left_knee_pin"/>
  <joint name="left_knee_pin_mount" type="fixed">
    <parent link="left_shin"/><child link="left_knee_pin"/><origin xyz="0.0181 0 0.0466"/>
  </joint>

  <joint name="left_ankle_motor" type="revolute">
    <parent link="left_shin"/><child link="left_ankle_crank"/><origin xyz="0 0 -0.08"/>
    <axis xyz="0 1 0"/><limit lower="-1.1" upper="0.7" effort="50" velocity="15"/>
  </joint>
  <link name="left_ankle_crank">
    <inertial>
      <origin xyz="-0.0239 0 0.0074"/><mass value="0.06"/>
      <inertia ixx="4.1e-06" iyy="1.55e-05" izz="1.44e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.0239 0 0.0074" rpy="0 -1.271 0"/><geometry><cylinder radius="0.01" length="0.05"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="left_ankle_coupler" type="continuous">
    <parent link="left_ankle_crank"/><child link="left_ankle_rod"/><origin xyz="-0.0478 0 0.0148"/>
    <axis xyz="0 1 0"/>
  </joint>
  <link name="left_ankle_rod">
    <inertial>
      <origin xyz="0.0024 0 -0.10075"/><mass value="0.08"/>
      <inertia ixx="0.000272" iyy="0.000272" izz="1.59e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0.0024 0 -0.10075" rpy="0 3.118 0"/><geometry><cylinder radius="0.006" length="0.202"/></geometry><material name="orange"/></visual>
  </link>
  <link name="left_ankle_rod_end"/>
  <joint name="left_ankle_rod_end_mount" type="fixed">
    <parent link="left_ankle_rod"/><child link="left_ankle_rod_end"/><origin xyz="0.0048 0 -0.2015"/>
  </joint>
  <link name="left_ankle_pin"/>
  <joint name="left_ankle_pin_mount" type="fixed">
    <parent link="left_ankle"/><child link="left_ankle_pin"/><origin xyz="-0.043 0 0.0133"/>
  </joint>

  <joint name="right_knee_motor" type="revolute">
    <parent link="right_thigh"/><child link="right_knee_crank"/><origin xyz="0 0 -0.08"/>
    <axis xyz="0 1 0"/><limit lower="0" upper="2.2" effort="100" velocity="15"/>
  </joint>
  <link name="right_knee_crank">
    <inertial>
      <origin xyz="0.01085 0 0.02795"/><mass value="0.06"/>
      <inertia ixx="1.86e-05" iyy="2.1e-05" izz="5.35e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0.01085 0 0.02795" rpy="0 0.3703 0"/><geometry><cylinder radius="0.01" length="0.06"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="right_knee_coupler" type="continuous">
    <parent link="right_knee_crank"/><child link="right_knee_rod"/><origin xyz="0.0217 0 0.0559"/>
    <axis xyz="0 1 0"/>
  </joint>
  <link name="right_knee_rod">
    <inertial>
      <origin xyz="-0.0018 0 -0.10465"/><mass value="0.08"/>
      <inertia ixx="0.000293" iyy="0.000294" izz="1.53e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.0018 0 -0.10465" rpy="0 -3.124 0"/><geometry><cylinder radius="0.006" length="0.209"/></geometry><material name="orange"/></visual>
  </link>
  <link name="right_knee_rod_end"/>
  <joint name="right_knee_rod_end_mount" type="fixed">
    <parent link="right_knee_rod"/><child link="right_knee_rod_end"/><origin xyz="-0.0036 0 -0.2093"/>
  </joint>
  <link name="right_knee_pin"/>
  <joint name="right_knee_pin_mount" type="fixed">
    <parent link="right_shin"/><child link="right_knee_pin"/><origin xyz="0.0181 0 0.0466"/>
  </joint>

  <joint name="right_ankle_motor" type="revolute">
    <parent link="right_shin"/><child link="right_ankle_crank"/><origin xyz="0 0 -0.08"/>
    <axis xyz="0 1 0"/><limit lower="-1.1" upper="0.7" effort="50" velocity="15"/>
  </joint>
  <link name="right_ankle_crank">
    <inertial>
      <origin xyz="-0.0239 0 0.0074"/><mass value="0.06"/>
      <inertia ixx="4.1e-06" iyy="1.55e-05" izz="1.44e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="-0.0239 0 0.0074" rpy="0 -1.271 0"/><geometry><cylinder radius="0.01" length="0.05"/></geometry><material name="orange"/></visual>
  </link>
  <joint name="right_ankle_coupler" type="continuous">
    <parent link="right_ankle_crank"/><child link="right_ankle_rod"/><origin xyz="-0.0478 0 0.0148"/>
    <axis xyz="0 1 0"/>
  </joint>
  <link name="right_ankle_rod">
    <inertial>
      <origin xyz="0.0024 0 -0.10075"/><mass value="0.08"/>
      <inertia ixx="0.000272" iyy="0.000272" izz="1.59e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0.0024 0 -0.10075" rpy="0 3.118 0"/><geometry><cylinder radius="0.006" length="0.202"/></geometry><material name="orange"/></visual>
  </link>
  <link name="right_ankle_rod_end"/>
  <joint name="right_ankle_rod_end_mount" type="fixed">
    <parent link="right_ankle_rod"/><child link="right_ankle_rod_end"/><origin xyz="0.0048 0 -0.2015"/>
  </joint>
  <link name="right_ankle_pin"/>
  <joint name="right_ankle_pin_mount" type="fixed">
    <parent link="right_ankle"/><child link="right_ankle_pin"/><origin xyz="-0.043 0 0.0133"/>
  </joint>
</robot>
