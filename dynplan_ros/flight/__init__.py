"""What both bridges share: the state machine, the guard and trajectory following."""
