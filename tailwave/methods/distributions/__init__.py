"""The joint distribution of the uncertain inputs."""
