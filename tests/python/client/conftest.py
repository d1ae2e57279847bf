"""The fixtures of the client's tests."""

from client_peers import new_session, origin, scripted, session, version

__all__ = ["new_session", "origin", "scripted", "session", "version"]
