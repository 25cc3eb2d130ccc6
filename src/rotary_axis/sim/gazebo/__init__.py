"""Real Gazebo Classic as the physics behind the simulated board."""
