<?xml version="1.0"?>
<!--
  A Baxter on a mid-wheel-drive wheelchair base, in primitives. MuJoCo, Gazebo and RViz all read this file.

  base_footprint lies on the floor under the middle of the wheel axle, x forward. At scale 1 everything is
  within 0.5 m of its vertical. Numbers below are metres and kilograms at scale 1; the macros scale them.

  The centre of mass is 0.10 m behind the axle and 0.64 m high, so the robot stands on its wheels and rear
  casters up to 1.5 m/s^2 of braking. The front casters clear the floor by 4 mm and catch it beyond that.
-->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="baxter_on_wheels">
  <xacro:arg name="scale" default="1.0"/>
  <xacro:arg name="colour" default="0.75 0.1 0.1"/>

  <xacro:property name="s" value="$(arg scale)"/>
  <xacro:property name="wheel_radius" value="0.145"/>
  <xacro:property name="track" value="0.55"/>
  <xacro:property name="caster_radius" value="0.05"/>

  <material name="paint"><color rgba="$(arg colour) 1"/></material>
  <material name="dark"><color rgba="0.13 0.13 0.14 1"/></material>
  <material name="metal"><color rgba="0.62 0.63 0.65 1"/></material>
  <material name="screen"><color rgba="0.93 0.95 0.97 1"/></material>

  <xacro:macro name="place" params="at rpy:='0 0 0'">
    <origin xyz="${at[0]*s} ${at[1]*s} ${at[2]*s}" rpy="${rpy}"/>
  </xacro:macro>

  <!-- Each shape is a collision if it has no material, and a visual if it has one. -->
  <xacro:macro name="shape" params="at rpy material *geometry">
    <xacro:element xacro:name="${'visual' if material else 'collision'}">
      <xacro:place at="${at}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="geometry"/></geometry>
      <xacro:if value="${material != ''}"><material name="${material}"/></xacro:if>
    </xacro:element>
  </xacro:macro>

  <xacro:macro name="block" params="at size material:=''">
    <xacro:shape at="${at}" rpy="0 0 0" material="${material}">
      <box size="${size[0]*s} ${size[1]*s} ${size[2]*s}"/>
    </xacro:shape>
  </xacro:macro>

  <xacro:macro name="ball" params="at radius material:=''">
    <xacro:shape at="${at}" rpy="0 0 0" material="${material}">
      <sphere radius="${radius*s}"/>
    </xacro:shape>
  </xacro:macro>

  <!-- A cylinder from a to b. -->
  <xacro:macro name="rod" params="a b radius material:=''">
    <xacro:property name="d" value="${[b[0]-a[0], b[1]-a[1], b[2]-a[2]]}"/>
    <xacro:shape at="${[a[0]+d[0]/2, a[1]+d[1]/2, a[2]+d[2]/2]}" material="${material}"
                 rpy="0 ${atan2(hypot(d[0], d[1]), d[2])} ${atan2(d[1], d[0])}">
      <cylinder radius="${radius*s}" length="${hypot(d[0], d[1], d[2])*s}"/>
    </xacro:shape>
  </xacro:macro>

  <!-- gyration: the squared radii of gyration about x, y and z. -->
  <xacro:macro name="weight" params="mass at gyration">
    <inertial>
      <xacro:place at="${at}"/>
      <mass value="${mass*s**3}"/>
      <inertia ixx="${mass*gyration[0]*s**5}" iyy="${mass*gyration[1]*s**5}" izz="${mass*gyration[2]*s**5}"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <xacro:macro name="solid_block" params="mass at size">
    <xacro:weight mass="${mass}" at="${at}"
      gyration="${[(size[1]**2+size[2]**2)/12, (size[0]**2+size[2]**2)/12, (size[0]**2+size[1]**2)/12]}"/>
  </xacro:macro>

  <xacro:macro name="fix" params="child parent at:=${[0,0,0]}">
    <joint name="${child}_joint" type="fixed">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <xacro:place at="${at}"/>
    </joint>
  </xacro:macro>

  <link name="base_footprint"/>

  <xacro:fix child="base_link" parent="base_footprint"/>
  <link name="base_link">
    <xacro:solid_block mass="58" at="${[-0.165, 0, 0.2]}" size="${[0.5, 0.44, 0.22]}"/>
    <xacro:block at="${[-0.02, 0, 0.21]}" size="${[0.8, 0.46, 0.18]}"/>
    <xacro:block at="${[-0.02, 0, 0.16]}" size="${[0.8, 0.46, 0.08]}" material="dark"/>
    <xacro:block at="${[-0.06, 0, 0.26]}" size="${[0.62, 0.42, 0.12]}" material="paint"/>
  </link>

  <!-- A tyre meets the floor as a sphere: at one point, so that the track is exact. -->
  <xacro:macro name="wheel" params="name side">
    <joint name="${name}_joint" type="continuous">
      <parent link="base_link"/>
      <child link="${name}"/>
      <xacro:place at="${[0, side*track/2, wheel_radius]}"/>
      <axis xyz="0 1 0"/>
    </joint>
    <link name="${name}">
      <xacro:weight mass="5" at="${[0, 0, 0]}"
        gyration="${[wheel_radius**2/4 + 0.07**2/12, wheel_radius**2/2, wheel_radius**2/4 + 0.07**2/12]}"/>
      <xacro:ball at="${[0, 0, 0]}" radius="${wheel_radius}"/>
      <xacro:rod a="${[0, -0.035, 0]}" b="${[0, 0.035, 0]}" radius="${wheel_radius}" material="dark"/>
      <xacro:rod a="${[0, -0.04, 0]}" b="${[0, 0.04, 0]}" radius="0.09" material="metal"/>
      <xacro:block at="${[0, 0, 0]}" size="${[0.17, 0.085, 0.025]}" material="dark"/>
    </link>
    <gazebo reference="${name}"><mu1>1.0</mu1><mu2>1.0</mu2></gazebo>
  </xacro:macro>
  <xacro:wheel name="left_wheel" side="1"/>
  <xacro:wheel name="right_wheel" side="-1"/>

  <!-- A caster is a ball without friction. -->
  <xacro:macro name="caster" params="name x side clearance">
    <xacro:fix child="${name}" parent="base_link" at="${[x, side*0.18, caster_radius + clearance]}"/>
    <link name="${name}">
      <xacro:weight mass="0.5" at="${[0, 0, 0]}" gyration="${[0.4*caster_radius**2]*3}"/>
      <xacro:ball at="${[0, 0, 0]}" radius="${caster_radius}"/>
      <xacro:ball at="${[0, 0, 0]}" radius="${caster_radius}" material="metal"/>
      <xacro:rod a="${[0, 0, 0.02]}" b="${[0, 0, 0.08]}" radius="0.035" material="dark"/>
    </link>
    <gazebo reference="${name}"><mu1>0.0</mu1><mu2>0.0</mu2></gazebo>
  </xacro:macro>
  <xacro:caster name="rear_left_caster" x="-0.38" side="1" clearance="0"/>
  <xacro:caster name="rear_right_caster" x="-0.38" side="-1" clearance="0"/>
  <xacro:caster name="front_left_caster" x="0.34" side="1" clearance="0.004"/>
  <xacro:caster name="front_right_caster" x="0.34" side="-1" clearance="0.004"/>

  <xacro:fix child="pedestal" parent="base_link" at="${[-0.13, 0, 0.32]}"/>
  <link name="pedestal">
    <xacro:solid_block mass="10" at="${[0, 0, 0.23]}" size="${[0.16, 0.16, 0.46]}"/>
    <xacro:rod a="${[0, 0, 0]}" b="${[0, 0, 0.44]}" radius="0.075" material="metal"/>
    <xacro:rod a="${[0, 0, 0.42]}" b="${[0, 0, 0.46]}" radius="0.17" material="dark"/>
  </link>

  <!-- Baxter itself: torso, head and two arms, 75 kg together. -->
  <xacro:fix child="torso" parent="pedestal" at="${[0, 0, 0.46]}"/>
  <link name="torso">
    <xacro:solid_block mass="45" at="${[0, 0, 0.27]}" size="${[0.3, 0.34, 0.56]}"/>
    <xacro:block at="${[0, 0, 0.28]}" size="${[0.3, 0.36, 0.56]}"/>
    <xacro:rod a="${[0, 0, 0]}" b="${[0, 0, 0.2]}" radius="0.13" material="dark"/>
    <xacro:block at="${[0, 0, 0.37]}" size="${[0.26, 0.34, 0.38]}" material="dark"/>
    <xacro:block at="${[0.13, 0, 0.39]}" size="${[0.04, 0.22, 0.28]}" material="metal"/>
  </link>

  <xacro:fix child="head" parent="torso" at="${[0.02, 0, 0.56]}"/>
  <link name="head">
    <xacro:solid_block mass="4" at="${[0.04, 0, 0.16]}" size="${[0.16, 0.3, 0.24]}"/>
    <xacro:rod a="${[0, 0, 0]}" b="${[0, 0, 0.28]}" radius="0.06" material="dark"/>
    <xacro:rod a="${[0, 0, 0.28]}" b="${[0, 0, 0.32]}" radius="0.08" material="paint"/>
    <xacro:block at="${[0.09, 0, 0.16]}" size="${[0.05, 0.31, 0.21]}" material="paint"/>
    <xacro:block at="${[0.115, 0, 0.16]}" size="${[0.006, 0.26, 0.16]}" material="screen"/>
    <xacro:rod a="${[0.11, 0.06, 0.17]}" b="${[0.121, 0.06, 0.17]}" radius="0.025" material="dark"/>
    <xacro:rod a="${[0.11, -0.06, 0.17]}" b="${[0.121, -0.06, 0.17]}" radius="0.025" material="dark"/>
  </link>

  <!-- The arms are held in a carrying pose. -->
  <xacro:macro name="arm" params="name side">
    <xacro:property name="shoulder" value="${[0.03, side*0.1, 0.04]}"/>
    <xacro:property name="elbow" value="${[0.13, side*0.21, -0.27]}"/>
    <xacro:property name="wrist" value="${[0.43, side*0.07, -0.2]}"/>
    <xacro:property name="hand" value="${[0.49, side*0.03, -0.2]}"/>
    <xacro:fix child="${name}" parent="torso" at="${[0, side*0.17, 0.42]}"/>
    <link name="${name}">
      <xacro:solid_block mass="13" at="${[0.17, side*0.13, -0.14]}" size="${[0.45, 0.2, 0.4]}"/>
      <xacro:rod a="${shoulder}" b="${elbow}" radius="0.07"/>
      <xacro:rod a="${elbow}" b="${hand}" radius="0.06"/>
      <xacro:rod a="${[0, 0, 0.04]}" b="${shoulder}" radius="0.07" material="dark"/>
      <xacro:ball at="${shoulder}" radius="0.1" material="paint"/>
      <xacro:rod a="${shoulder}" b="${elbow}" radius="0.068" material="paint"/>
      <xacro:ball at="${elbow}" radius="0.08" material="dark"/>
      <xacro:rod a="${elbow}" b="${wrist}" radius="0.055" material="paint"/>
      <xacro:ball at="${wrist}" radius="0.06" material="dark"/>
      <xacro:rod a="${wrist}" b="${hand}" radius="0.042" material="dark"/>
      <xacro:block at="${[0.52, side*0.03 + 0.025, -0.2]}" size="${[0.08, 0.012, 0.025]}" material="metal"/>
      <xacro:block at="${[0.52, side*0.03 - 0.025, -0.2]}" size="${[0.08, 0.012, 0.025]}" material="metal"/>
    </link>
  </xacro:macro>
  <xacro:arm name="left_arm" side="1"/>
  <xacro:arm name="right_arm" side="-1"/>
</robot>
