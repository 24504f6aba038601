<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS 3 sends type objects that crash Cyclone DDS 0.10.2, on which Unitree's SDK is built. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="coriolis_ros" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
