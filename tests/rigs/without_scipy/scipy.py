"""With this folder on PYTHONPATH, a process has no scipy, like a gateway that was installed without the trainer."""

raise ModuleNotFoundError("No module named 'scipy'", name="scipy")
