"""A Gazebo world generated from the warehouse file, and its driver back end."""
