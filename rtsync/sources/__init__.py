"""Where signals come from: the contract with drivers, channel roles and the one clock."""
