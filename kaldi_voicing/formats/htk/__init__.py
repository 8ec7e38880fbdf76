"""HTK's parameter files, script files and configs."""
