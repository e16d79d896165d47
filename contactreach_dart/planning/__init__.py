"""The method, with a folder for each stage. Start reading at `planner`."""
