"""A reader for each device format, and the code that joins their files into trials."""
