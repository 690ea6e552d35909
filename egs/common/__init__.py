"""What the examples, recipes and tests share. Each script puts egs/ on its path to reach it."""
