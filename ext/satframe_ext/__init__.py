"""The compiled core of satframe: contracts, the round engine and the simulation loop."""
