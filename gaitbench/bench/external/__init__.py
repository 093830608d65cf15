"""Third-party algorithms: plain functions and classes, programs, and stored estimates."""
