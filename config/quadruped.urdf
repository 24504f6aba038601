<?xml version="1.0"?>
<!-- A 13 kg quadruped with point feet. Its IMU is off-centre and turned, as real ones are. -->
<!-- No inertial frame is rotated, since some MuJoCo releases drop that rotation. -->
<robot name="quadruped">
  <material name="grey"><color rgba="0.6 0.62 0.66 1"/></material>
  <material name="orange"><color rgba="0.9 0.45 0.1 1"/></material>

  <link name="trunk">
    <inertial>
      <origin xyz="0 0 0"/><mass value="7"/>
      <inertia ixx="0.0247" iyy="0.0992" izz="0.112" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0"/><geometry><box size="0.4 0.18 0.1"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><box size="0.4 0.18 0.1"/></geometry></collision>
  </link>
  <link name="imu"/>
  <joint name="imu_mount" type="fixed">
    <parent link="trunk"/><child link="imu"/><origin xyz="0.06 -0.02 0.04" rpy="0 0 1.5708"/>
  </joint>

  <joint name="front_left_hip_roll" type="revolute">
    <parent link="trunk"/><child link="front_left_hip"/><origin xyz="0.2 0.06 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.8" upper="0.8" effort="30" velocity="25"/>
  </joint>
  <link name="front_left_hip">
    <inertial>
      <origin xyz="0 0.02 0"/><mass value="0.6"/>
      <inertia ixx="0.000365" iyy="0.00048" izz="0.000365" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry></collision>
  </link>
  <joint name="front_left_hip_pitch" type="revolute">
    <parent link="front_left_hip"/><child link="front_left_thigh"/><origin xyz="0 0.07 0"/>
    <axis xyz="0 1 0"/><limit lower="-1.5" upper="3" effort="30" velocity="25"/>
  </joint>
  <link name="front_left_thigh">
    <inertial>
      <origin xyz="0 0 -0.05"/><mass value="0.8"/>
      <inertia ixx="0.00329" iyy="0.00333" izz="0.000167" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry></collision>
  </link>
  <joint name="front_left_knee" type="revolute">
    <parent link="front_left_thigh"/><child link="front_left_shin"/><origin xyz="0 0 -0.22"/>
    <axis xyz="0 1 0"/><limit lower="-2.7" upper="0" effort="40" velocity="25"/>
  </joint>
  <link name="front_left_shin">
    <inertial>
      <origin xyz="0 0 -0.09"/><mass value="0.16"/>
      <inertia ixx="0.000438" iyy="0.000438" izz="1.15e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
  </link>
  <joint name="front_left_ankle" type="fixed">
    <parent link="front_left_shin"/><child link="front_left_foot"/><origin xyz="0 0 -0.22"/>
  </joint>
  <link name="front_left_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.04"/>
      <inertia ixx="6.4e-06" iyy="6.4e-06" izz="6.4e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
  </link>

  <joint name="front_right_hip_roll" type="revolute">
    <parent link="trunk"/><child link="front_right_hip"/><origin xyz="0.2 -0.06 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.8" upper="0.8" effort="30" velocity="25"/>
  </joint>
  <link name="front_right_hip">
    <inertial>
      <origin xyz="0 -0.02 0"/><mass value="0.6"/>
      <inertia ixx="0.000365" iyy="0.00048" izz="0.000365" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 -0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 -0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry></collision>
  </link>
  <joint name="front_right_hip_pitch" type="revolute">
    <parent link="front_right_hip"/><child link="front_right_thigh"/><origin xyz="0 -0.07 0"/>
    <axis xyz="0 1 0"/><limit lower="-1.5" upper="3" effort="30" velocity="25"/>
  </joint>
  <link name="front_right_thigh">
    <inertial>
      <origin xyz="0 0 -0.05"/><mass value="0.8"/>
      <inertia ixx="0.00329" iyy="0.00333" izz="0.000167" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry></collision>
  </link>
  <joint name="front_right_knee" type="revolute">
    <parent link="front_right_thigh"/><child link="front_right_shin"/><origin xyz="0 0 -0.22"/>
    <axis xyz="0 1 0"/><limit lower="-2.7" upper="0" effort="40" velocity="25"/>
  </joint>
  <link name="front_right_shin">
    <inertial>
      <origin xyz="0 0 -0.09"/><mass value="0.16"/>
      <inertia ixx="0.000438" iyy="0.000438" izz="1.15e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
  </link>
  <joint name="front_right_ankle" type="fixed">
    <parent link="front_right_shin"/><child link="front_right_foot"/><origin xyz="0 0 -0.22"/>
  </joint>
  <link name="front_right_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.04"/>
      <inertia ixx="6.4e-06" iyy="6.4e-06" izz="6.4e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
  </link>

  <joint name="rear_left_hip_roll" type="revolute">
    <parent link="trunk"/><child link="rear_left_hip"/><origin xyz="-0.2 0.06 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.8" upper="0.8" effort="30" velocity="25"/>
  </joint>
  <link name="rear_left_hip">
    <inertial>
      <origin xyz="0 0.02 0"/><mass value="0.6"/>
      <inertia ixx="0.000365" iyy="0.00048" izz="0.000365" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry></collision>
  </link>
  <joint name="rear_left_hip_pitch" type="revolute">
    <parent link="rear_left_hip"/><child link="rear_left_thigh"/><origin xyz="0 0.07 0"/>
    <axis xyz="0 1 0"/><limit lower="-1.5" upper="3" effort="30" velocity="25"/>
  </joint>
  <link name="rear_left_thigh">
    <inertial>
      <origin xyz="0 0 -0.05"/><mass value="0.8"/>
      <inertia ixx="0.00329" iyy="0.00333" izz="0.000167" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry></collision>
  </link>
  <joint name="rear_left_knee" type="revolute">
    <parent link="rear_left_thigh"/><child link="rear_left_shin"/><origin xyz="0 0 -0.22"/>
    <axis xyz="0 1 0"/><limit lower="-2.7" upper="0" effort="40" velocity="25"/>
  </joint>
  <link name="rear_left_shin">
    <inertial>
      <origin xyz="0 0 -0.09"/><mass value="0.16"/>
      <inertia ixx="0.000438" iyy="0.000438" izz="1.15e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
  </link>
  <joint name="rear_left_ankle" type="fixed">
    <parent link="rear_left_shin"/><child link="rear_left_foot"/><origin xyz="0 0 -0.22"/>
  </joint>
  <link name="rear_left_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.04"/>
      <inertia ixx="6.4e-06" iyy="6.4e-06" izz="6.4e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
  </link>

  <joint name="rear_right_hip_roll" type="revolute">
    <parent link="trunk"/><child link="rear_right_hip"/><origin xyz="-0.2 -0.06 0"/>
    <axis xyz="1 0 0"/><limit lower="-0.8" upper="0.8" effort="30" velocity="25"/>
  </joint>
  <link name="rear_right_hip">
    <inertial>
      <origin xyz="0 -0.02 0"/><mass value="0.6"/>
      <inertia ixx="0.000365" iyy="0.00048" izz="0.000365" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 -0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 -0.02 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.05"/></geometry></collision>
  </link>
  <joint name="rear_right_hip_pitch" type="revolute">
    <parent link="rear_right_hip"/><child link="rear_right_thigh"/><origin xyz="0 -0.07 0"/>
    <axis xyz="0 1 0"/><limit lower="-1.5" upper="3" effort="30" velocity="25"/>
  </joint>
  <link name="rear_right_thigh">
    <inertial>
      <origin xyz="0 0 -0.05"/><mass value="0.8"/>
      <inertia ixx="0.00329" iyy="0.00333" izz="0.000167" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.11"/><geometry><box size="0.04 0.03 0.22"/></geometry></collision>
  </link>
  <joint name="rear_right_knee" type="revolute">
    <parent link="rear_right_thigh"/><child link="rear_right_shin"/><origin xyz="0 0 -0.22"/>
    <axis xyz="0 1 0"/><limit lower="-2.7" upper="0" effort="40" velocity="25"/>
  </joint>
  <link name="rear_right_shin">
    <inertial>
      <origin xyz="0 0 -0.09"/><mass value="0.16"/>
      <inertia ixx="0.000438" iyy="0.000438" izz="1.15e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.012" length="0.18"/></geometry></collision>
  </link>
  <joint name="rear_right_ankle" type="fixed">
    <parent link="rear_right_shin"/><child link="rear_right_foot"/><origin xyz="0 0 -0.22"/>
  </joint>
  <link name="rear_right_foot">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.04"/>
      <inertia ixx="6.4e-06" iyy="6.4e-06" izz="6.4e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="orange"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry></collision>
  </link>
</robot>
