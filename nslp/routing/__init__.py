"""Routes for a network that has demand but no routes. The names in `__all__` are the public interface."""

from nslp.routing.build import build_routes

__all__ = ["build_routes"]
