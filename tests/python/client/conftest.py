"""The fixtures of the client's tests."""

from client_peers import handled, new_session, origin, scripted, session, version

__all__ = ["handled", "new_session", "origin", "scripted", "session", "version"]
