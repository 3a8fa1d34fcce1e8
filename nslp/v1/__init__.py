"""The gRPC contract in Python: generated messages, and their conversion to and from the dataclasses."""
