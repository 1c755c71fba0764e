"""The logic of a warehouse made of motorised cells. Nothing in this package imports ROS."""
