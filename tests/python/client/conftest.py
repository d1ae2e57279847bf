"""The fixtures of the client's tests."""

from client_peers import handled, introductions, new_session, origin, scripted, served, session, version

__all__ = ["handled", "introductions", "new_session", "origin", "scripted", "served", "session", "version"]
