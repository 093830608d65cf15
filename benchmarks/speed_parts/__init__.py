"""The measurements that speed.py prints."""
