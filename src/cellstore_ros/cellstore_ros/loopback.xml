<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile whose every socket is bound to 127.0.0.1. network.py applies it, and says why
     it has no shared memory. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>cellstore_loopback</transport_id>
      <type>UDPv4</type>
      <!-- A lost packet is sent again only seconds later. Linux grants this up to net.core.rmem_max. -->
      <receiveBufferSize>4194304</receiveBufferSize>
      <!-- All the processes that a domain has ports for. -->
      <maxInitialPeersRange>120</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="cellstore_local" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>cellstore_loopback</transport_id>
      </userTransports>
      <builtin>
        <!-- A unicast locator turns multicast off. Linux would hand a multicast socket the packets of
             every interface on which any other program has joined the group. -->
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList><locator><udpv4><address>127.0.0.1</address></udpv4></locator></initialPeersList>
        <!-- A program with ROS 2's defaults announces itself by multicast, so it has to wait to be told. -->
        <discovery_config><leaseAnnouncement><sec>1</sec></leaseAnnouncement></discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
