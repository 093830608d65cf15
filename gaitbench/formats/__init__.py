"""Reading and writing files: gaitbench's own formats, device formats, events and tables."""
