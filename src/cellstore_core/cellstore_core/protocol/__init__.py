"""What the nodes say to each other, as plain data. The ROS messages mirror it field by field."""
