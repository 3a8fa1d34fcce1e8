"""The core: the CP-SAT model, the callback that checks rank lazily, and the tasks that use them."""
