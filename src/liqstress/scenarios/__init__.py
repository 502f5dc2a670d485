"""What a scenario says, and the moves that it stands for."""
