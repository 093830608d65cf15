"""Our own methods, one in each module or folder, and the code that they share.

Throughout, `at` holds the sample indices of events, such as candidate steps.
"""
